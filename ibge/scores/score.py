"""The iBGe score of a dataset."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import asdict
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ibge.data.adjustment import Adjustment
from ibge.data.dataset import Dataset
from ibge.errors import InputError
from ibge.scores.coefficients import StudentT, coefficient_posterior
from ibge.scores.constraints import arc_rules, checked_arcs, checked_tiers, indices, member_rules
from ibge.scores.local import score_families
from ibge.scores.model import FORBIDDEN, FREE, REQUIRED, Model
from ibge.scores.moments import build_model
from ibge.scores.prior import Prior

_LARGEST_MEAN_TO_SPREAD = 1e6  # beyond it, the prior's pull towards 0 swamps the data in floating point


class Score:
    """The log posterior of a DAG and its targets under a given prior. Users know it as `ibge.IBGeScore`."""

    adjustment: Adjustment | None = None  # how the user's values became those of `data`

    def __init__(
        self,
        data: Dataset,
        am: float = 0.1,
        edge_penalty: float = 1.0,
        penalty_per_group: bool = False,
        *,
        required_arcs: Iterable[Sequence[str]] = (),
        forbidden_arcs: Iterable[Sequence[str]] = (),
        tiers: Iterable[Iterable[str]] = (),
        arcs_within_tiers: bool = True,
    ) -> None:
        if not isinstance(data, Dataset):
            raise InputError(f"data is a {type(data).__name__}. Wrap your table with ibge.Dataset.from_frame first.")
        _check_offsets(data)
        self.data = data
        self.required_arcs, self.forbidden_arcs = checked_arcs(data.variables, required_arcs, forbidden_arcs)
        self.arcs_within_tiers = bool(arcs_within_tiers)
        self.tiers = checked_tiers(data.variables, tiers, self.arcs_within_tiers, self.required_arcs)
        self.prior = Prior.of_paper(am, edge_penalty, penalty_per_group)

    @property
    def settings(self) -> dict[str, Any]:
        """The prior and the constraints, ready for JSON."""
        return asdict(self.prior) | self.constraints

    @property
    def constraints(self) -> dict[str, Any]:
        """The keywords that give another score the same constraints."""
        given: dict[str, Any] = {"required_arcs": self.required_arcs, "forbidden_arcs": self.forbidden_arcs}
        given |= {"tiers": self.tiers} if self.tiers else {}
        given = {keyword: [list(names) for names in lists] for keyword, lists in given.items()}
        return given | ({"arcs_within_tiers": self.arcs_within_tiers} if self.tiers else {})

    def local(
        self, node: str, parents: Iterable[str] = (), interventions: Iterable[str] = (), *, shifts: Iterable[str] = ()
    ) -> float:
        """The log score of `node` given its parents and the soft interventions on it, with the graph prior's share.

        `shifts` names interventions that change only the intercept. Only `IBGeScore.auto` has those.
        """
        child, family = self._family(node, parents, interventions, shifts)
        return float(score_families(self.model, np.array([child]), family[None])[0])

    def coefficients(
        self, node: str, parents: Iterable[str], interventions: Iterable[str] = (), *, shifts: Iterable[str] = ()
    ) -> StudentT:
        """The posterior (mean, scale, df) of the parents' coefficients, from the rows without `interventions`."""
        columns = indices(parents, self.data.variables, "variable")
        child, family = self._family(node, [self.data.variables[k] for k in columns], interventions, shifts)
        mean, scale, df = coefficient_posterior(self.model, child, np.flatnonzero(family))
        given_order, ratios = np.searchsorted(np.unique(columns), columns), self.units[child] / self.units[columns]
        return StudentT(
            mean[given_order] * ratios, scale[np.ix_(given_order, given_order)] * np.outer(ratios, ratios), df
        )

    def total(self, dag: pd.DataFrame, targets: pd.DataFrame | None = None) -> float:
        """The log score of a DAG, given its soft targets as interventions × variables. Known targets are implied."""
        soft = pd.DataFrame(
            self.data.target_matrix(self.data.soft_targets), self.data.interventions, self.data.variables
        )
        if targets is not None:
            unknown = [name for name in targets.index if name not in self.data.hard_targets]
            soft.loc[unknown] |= targets.loc[unknown, soft.columns].astype(bool)
        return sum(self.local(node, dag.index[dag[node].astype(bool)], soft.index[soft[node]]) for node in soft.columns)

    def _family(
        self, node: str, parents: Iterable[str], interventions: Iterable[str], shifts: Iterable[str]
    ) -> tuple[int, np.ndarray]:
        data, model = self.data, self.model
        (child,) = indices([node], data.variables, "variable")
        members = indices(parents, data.variables, "variable")
        if child in members:
            raise InputError(f"{node!r} cannot be its own parent. Remove it from parents.")
        shifted = indices(shifts, data.interventions, "intervention")
        if shifted and self.prior.shift_log_odds is None:
            raise InputError("The paper's prior has no shift-only interventions. Use IBGeScore.auto for those.")
        members += [model.variables + k for k in shifted]
        members += [model.regressors + k for k in indices(interventions, data.interventions, "intervention")]
        return child, np.isin(np.arange(model.rules.shape[1]), members)

    def with_prior(self, prior: Prior) -> Self:
        other = copy(self)
        other.prior = prior
        vars(other).pop("model", None)
        return other

    @property
    def units(self) -> np.ndarray:
        """What the model counts as 1 of each variable, on the dataset's scale."""
        return np.ones(len(self.data.variables)) if self.prior.units is None else np.array(self.prior.units)

    @property
    def offset_variances(self) -> np.ndarray:
        """By variable: of each condition's random intercept, over the noise variance."""
        return np.array(self.prior.offset_variances or np.zeros(len(self.data.variables)))

    @property
    def discounts_drift(self) -> bool:
        """Whether a target must stand out from the differences between runs."""
        return self.adjustment is not None and self.adjustment.discounts_drift

    @property
    def arc_rules(self) -> np.ndarray:
        """Children × parents: FORBIDDEN, FREE or REQUIRED, by the constraints."""
        arcs = self.required_arcs, self.forbidden_arcs
        return arc_rules(self.data.variables, *arcs, self.tiers, self.arcs_within_tiers)

    @property
    def one_way(self) -> np.ndarray:
        """Row → column: the arcs that the constraints do not allow to be turned round."""
        rules = self.arc_rules
        return (rules == FORBIDDEN) | (rules.T == REQUIRED)

    @cached_property
    def model(self) -> Model:
        rules = member_rules(self.data, self.arc_rules, self.prior.shift_log_odds is not None)
        changes = rules[:, rules.shape[1] - len(self.data.interventions) :]
        for node in self.prior.shifted_only:
            changes[node, changes[node] == FREE] = FORBIDDEN
        for first, second in self.prior.confounded:
            rules[first, second] = rules[second, first] = FORBIDDEN
        return build_model(self.data, self.prior, rules)


def _check_offsets(data: Dataset) -> None:
    mean, spread = data.statistics.overall()
    for index in np.flatnonzero(np.abs(mean) > _LARGEST_MEAN_TO_SPREAD * np.maximum(spread, 1e-3)):
        raise InputError(
            f"Column {data.variables[index]!r} lies near {mean[index]:.3g} with a spread of {spread[index]:.3g}, "
            "too far from the prior mean of 0 to be scored. Standardise the data, or subtract a baseline."
        )
