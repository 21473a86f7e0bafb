"""The score as users build it: under the paper's prior, or under one learned from the data."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Self

from ibge.data import Dataset
from ibge.models.auto import learn_prior
from ibge.posterior.result import Posterior
from ibge.posterior.result import load as load_with
from ibge.reading import dataset
from ibge.scores import Score


class IBGeScore(Score):
    """The interventional BGe score of Kuipers and Moffa: the log posterior of a DAG and its targets, up to a constant.

    Args:
        data: The measurements and their conditions.
        am: The weight of the prior mean, in rows. Larger values give denser graphs.
        edge_penalty: Each arc between variables divides the prior by this factor.
        penalty_per_group: Charge the penalty once for each group of the child's rows, as in the paper's Figure 3.
        required_arcs: (source, target) pairs that every graph has.
        forbidden_arcs: (source, target) pairs that no graph has.
        tiers: Collections of variables, earliest first. No arc leads from a later tier to an earlier one. Variables in
            no tier are free.
        arcs_within_tiers: False forbids arcs between variables of the same tier too.
    """

    @classmethod
    def auto(
        cls,
        data: Dataset,
        *,
        required_arcs: Iterable[Sequence[str]] = (),
        forbidden_arcs: Iterable[Sequence[str]] = (),
        tiers: Iterable[Iterable[str]] = (),
        arcs_within_tiers: bool = True,
        seed: int = 0,
    ) -> Self:
        """A score whose prior is learned from the data, and which also lets an intervention shift an intercept only."""
        score = cls(
            data,
            required_arcs=required_arcs,
            forbidden_arcs=forbidden_arcs,
            tiers=tiers,
            arcs_within_tiers=arcs_within_tiers,
        )
        return learn_prior(score, seed)


def load(path: str | Path) -> Posterior:
    """Reopen a saved posterior, or the one in an output folder of `ibge fit`. Nothing in the file is executed."""
    posterior = load_with(path, IBGeScore)
    posterior.score.data = dataset.Dataset(**vars(posterior.score.data))  # the class that users know
    return posterior
