"""A sample of networks, as users see it."""

import json
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from ibge.data.adjustment import Adjustment
from ibge.data.transforms import Transform
from ibge.errors import InputError
from ibge.graphs import GraphSample, mean_essential_graph, target_matrix, to_networkx
from ibge.posterior import storage
from ibge.posterior.display import Display
from ibge.posterior.drawn import Drawn
from ibge.posterior.effects import Effects, shift_effect, total_effects, unit_sizes
from ibge.posterior.mechanisms import with_targets
from ibge.posterior.parameters import Parameters
from ibge.posterior.prediction import predict
from ibge.posterior.responses import Responses, measure_responses
from ibge.posterior.suggestion import suggest
from ibge.posterior.support import arc_tests, support_matrix
from ibge.posterior.targets.ranking import Assessment, assess, directing_targets, ranked_table, sampled_targets
from ibge.sampling.diagnostics import Diagnostics, diagnose
from ibge.scores.constraints import indices
from ibge.scores.score import Score
from ibge.search import MapResult

_IN_FOLDER = "posterior.npz"


@dataclass(frozen=True, eq=False)
class Posterior(Display):
    """Networks drawn from the posterior, one chain after the other."""

    score: Score = field(repr=False)
    families: GraphSample = field(repr=False)  # members × nodes, sorted by node and then member
    log_scores: np.ndarray = field(repr=False)  # chains × samples
    stored_assessment: Assessment | None = field(default=None, repr=False)
    best: MapResult | None = field(
        default=None, repr=False
    )  # the most probable network, from `ibge.fit` or `ibge.load`
    drawn: Drawn | None = field(default=None, repr=False)  # if the sampler drew the parameters too

    @cached_property
    def dags(self) -> GraphSample:
        """Variables × variables in each sample. After a fit with `loops`, they may have cycles."""
        return self.families.first_rows(len(self.score.data.variables))

    @property
    def _loops(self) -> bool:
        return self.score.adjustment is not None and self.score.adjustment.loops

    @cached_property
    def targets(self) -> GraphSample:
        """Interventions × variables in each sample, the known targets included."""
        return sampled_targets(self.score.data, self.families, self.assessment if self.score.discounts_drift else None)

    @cached_property
    def _directing_targets(self) -> GraphSample:
        if self.drawn is None:
            return self.targets
        return directing_targets(self.score.data, self.families, self.drawn.coefficients, self.targets)

    @cached_property
    def parameters(self) -> Parameters:
        credited = with_targets(self.families, self.targets) if self.score.discounts_drift else self.families
        return Parameters(self.score, self.families, credited, self.drawn)

    @cached_property
    def measured_responses(self) -> Responses:
        return measure_responses(self.score, self.parameters)

    @cached_property
    def arc_tests(self) -> pd.DataFrame:
        return arc_tests(self.score.data, self.dags, self.parameters.slopes(0), self.targets, self.measured_responses)

    @cached_property
    def assessment(self) -> Assessment:
        return self.stored_assessment or assess(self.score, self.families.matrix(int(self.log_scores.argmax())).T)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.dags, self.log_scores, self.score.data.variables, alike=self.drawn is None)

    @property
    def arc_probabilities(self) -> pd.DataFrame:
        """Variables × variables, row → column."""
        return self._by_variable(self.dags.frequencies())

    @property
    def target_probabilities(self) -> pd.DataFrame:
        """Interventions × variables."""
        data = self.score.data
        return pd.DataFrame(self.targets.frequencies(), list(data.interventions), list(data.variables))

    def target_table(self) -> pd.DataFrame:
        """One row for each intervention and variable, with each intervention's best candidates first.

        The columns are `intervention`, `target`, `probability`, `size` and `rank`. The size is the shift in the
        variable's mean given its parents, in standard deviations of its noise. Ranks start at 1 and have no ties.
        """
        return ranked_table(self.score.data, self.targets.frequencies(), self.assessment)

    def responses(self, *, units: str = "original") -> pd.DataFrame:
        """How each intervention moved each variable's mean, and how much of that the networks explain.

        The columns are `intervention`, `variable`, `observed`, `standard_error`, `explained` and `direct`. The change
        that arcs carry to the variable from the intervention's targets is `explained`. What the intervention does to
        the variable itself, as a target, is `direct`. The networks predict the sum of the two.

        Args:
            units: As for `effects`. Any logarithm, transform or adjustment for covariates stays applied.
        """
        data, unit = self.score.data, unit_sizes(self.score.data, units)
        pairs = pd.MultiIndex.from_product([data.interventions, data.variables], names=["intervention", "variable"])
        columns = {name: (matrix * unit).ravel() for name, matrix in self.measured_responses._asdict().items()}
        return pd.DataFrame(columns, pairs).reset_index()

    @property
    def arc_support(self) -> pd.DataFrame:
        """Variables × variables, row → column: what the interventions on the row say of the arc.

        It is "confirmed" if they move the column as the arc predicts, "contradicted" if they should have been seen to
        and did not, and otherwise "untested", as is any arc that was never sampled.
        """
        return self._by_variable(support_matrix(self.arc_tests, len(self.score.data.variables)))

    def consensus(self, targets: Iterable[Iterable[str]] | None = None, threshold: float = 0.5) -> pd.DataFrame:
        """The entries that more than `threshold` of the samples' essential graphs have.

        The essential graphs are taken under `targets`, one set of names per intervention, or else under each
        sample's own targets. Tiers and required and forbidden arcs direct edges too, with all that follows. In the
        robust model, a declared soft target that did not clearly move directs none.

        With `loops`, an arc that touches a variable in a loop counts only in the direction in which it was sampled.
        A loop of two sets both entries, as an undirected edge does, but its two `arc_probabilities` sum to over 1.
        """
        _check_threshold(threshold)
        variables = self.score.data.variables
        sets = self._directing_targets
        if targets is not None:
            sets = GraphSample.from_matrices([target_matrix(targets, variables)])
        shares = mean_essential_graph(self.dags, sets, self.score.one_way, loops=self._loops)
        return self._by_variable(shares > threshold)

    def effects(
        self, seed: int = 0, *, units: str = "fitted", level: float = 0.95, keep_draws: bool = False
    ) -> Effects:
        """The total effect of each variable on each other, from the rows where each is in its natural state.

        With `loops` it is the effect at equilibrium. The cause is held, so nothing that comes back moves it.

        Args:
            seed: For the draws of the coefficients.
            units: "original" for the table's own, "standardized" for standard deviations, or "fitted" for whichever
                of the two the dataset holds.
            level: The probability of the credible intervals.
            keep_draws: Also return every draw, which takes samples × variables² numbers.
        """
        slopes = self.parameters.slopes(seed)
        return total_effects(self.score.data, self.dags, slopes, units, level, keep_draws, self._loops)

    def shift_effect(
        self, shifts: Mapping[str, float], seed: int = 0, *, units: str = "fitted", level: float = 0.95
    ) -> pd.DataFrame:
        """Each variable's response (mean, lower, upper) to a soft intervention that adds `shifts` to its targets.

        With `loops` it is the response at equilibrium, where a target may have moved by more or less than its shift.
        """
        push = np.zeros(len(self.score.data.variables))
        push[indices(shifts, self.score.data.variables, "variable")] = list(shifts.values())
        return shift_effect(self.score.data, self.dags, self.parameters.slopes(seed), push, units, level, self._loops)

    def predict(
        self,
        interventions: Iterable[str] = (),
        do: Mapping[str, float] | None = None,
        shift: Mapping[str, float] | None = None,
        *,
        seed: int = 0,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Each variable's expected level (mean, lower, upper) in a new run, in the columns' own units.

        With `loops` it is the level at equilibrium, where feedback may have added to a shift or taken from it.

        Args:
            interventions: Fitted interventions that act together, even if they were never run together.
            do: Variables that are held at a value, whatever their causes.
            shift: Variables whose expected level is moved by an amount, while their causes still act on them.
            seed: For the draws behind the intervals.
            level: The probability of the credible intervals.
        """
        return predict(self.score, self.parameters, interventions, do, shift, seed, level)

    def suggest(
        self, candidates: Iterable[str] | None = None, *, batch: int | None = None, edges: bool = False
    ) -> pd.DataFrame:
        """The variables to set next, best first, with the `gain`: how many edges that is expected to direct.

        With `loops`, an edge that touches a loop counts as far as the samples disagree on its direction. A loop of two
        has no direction to settle.

        Args:
            candidates: The variables that can be set. By default all.
            batch: Choose this many experiments, each with the gain that it adds to those above it.
            edges: Add a column with the edges that each would settle, as pairs of names.
        """
        variables, one_way = self.score.data.variables, self.score.one_way
        return suggest(variables, self.dags, self._directing_targets, candidates, batch, edges, one_way, self._loops)

    def to_networkx(self, threshold: float = 0.5) -> nx.DiGraph:
        """The arcs whose probability is above `threshold`, each with that `probability`."""
        _check_threshold(threshold)
        probabilities = self.arc_probabilities
        return to_networkx(probabilities > threshold, probability=probabilities)

    def save(self, path: str | Path) -> None:
        """Write the samples and the data's statistics, but not its rows, for `ibge.load`."""
        storage.write(Path(path), self.score, self.families, self.log_scores, self.assessment, self.best, self.drawn)

    def _by_variable(self, matrix: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(matrix, list(self.score.data.variables), list(self.score.data.variables))


def load(path: str | Path, score_type: type[Score] = Score) -> Posterior:
    """What `ibge.load` does, with the class of the score left open."""
    file = Path(path, _IN_FOLDER) if Path(path).is_dir() else Path(path)
    score, families, log_scores, assessment, best, drawn = storage.read(file, score_type)
    if score.adjustment is None and file.name == _IN_FOLDER:
        score.adjustment = _recorded_logarithm(file.with_name("run.json"), len(score.data.variables))
    return with_best(Posterior(score, families, log_scores, assessment, drawn=drawn), best)


def with_best(posterior: Posterior, best: MapResult) -> Posterior:
    """With the best network, less the targets that a robust fit of format 2 put down to differences between runs."""
    data = posterior.score.data
    if not posterior.score.discounts_drift:
        return replace(posterior, best=best)
    kept = data.target_matrix(data.hard_targets | data.soft_targets) | (posterior.assessment.credit > 0.5)
    return replace(posterior, best=replace(best, targets=best.targets & kept), stored_assessment=posterior.assessment)


def _recorded_logarithm(record: Path, variables: int) -> Adjustment | None:
    """In a folder of format 1, only the record of the run says that the values were logarithms."""
    if not record.exists():
        return None
    try:
        settings = json.loads(record.read_text(encoding="utf-8"))["settings"]
        offset = float(settings["log_offset"]) if settings["log"] else None
    except (OSError, ValueError, KeyError, TypeError):
        logging.getLogger("ibge").warning(f"{record} is damaged. If the fit used --log, its levels are logarithms.")
        return None
    return None if offset is None else Adjustment(transforms=(Transform(),) * variables, log_offset=offset)


def _check_threshold(threshold: float) -> None:
    if not 0 <= threshold <= 1:
        raise InputError(f"threshold is {threshold!r}. Give a probability from 0 to 1.")
