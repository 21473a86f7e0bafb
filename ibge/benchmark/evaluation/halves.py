"""Where no graph is known, the cells check each other: a fit of one half against the responses in the other."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ibge.benchmark.datasets.screen import Screen
from ibge.benchmark.evaluation.measures import CONFIDENT, edge_probabilities
from ibge.benchmark.methods.estimate import Estimate

_STRONG, _CONFIRMING = 4, 2  # z statistics


class HeldOut(NamedTuple):
    """Both are variables × variables, row → column."""

    z: np.ndarray  # with the sign of the row's effect on the column, which is against that of the knock-out's
    tested: np.ndarray  # where the knock-out of the row lowers the row itself

    @classmethod
    def of(cls, half: Screen, other_half: Screen) -> "HeldOut":
        """Two-sample statistics of the log counts, normalised by depth and centred within the covariates' levels."""
        frame, genes = half.frame, list(half.variables or ())
        typical = pd.concat([frame, other_half.frame])[half.depth].median()
        logs = frame[genes].div(frame[half.depth] / typical, axis=0).transform(np.log1p)
        logs -= logs.groupby([frame[name] for name in half.covariates]).transform("mean")
        conditions = logs.groupby(frame["condition"])
        means, variances = conditions.mean(), conditions.sem() ** 2
        z = ((means.loc[half.control] - means) / (variances + variances.loc[half.control]) ** 0.5).reindex(genes)
        return cls(z.fillna(0).to_numpy(), (np.diag(z) > _STRONG)[:, None] & ~np.eye(len(genes), dtype=bool))

    def confirmed(self, effects: np.ndarray) -> np.ndarray:
        return np.sign(effects) * self.z > _CONFIRMING

    def scores(self, estimate: Estimate) -> dict[str, int]:
        """Numerators and denominators, so that the two halves can be added up."""
        if estimate.effects is None or estimate.effects_lower is None or estimate.effects_upper is None:
            return {}
        claimed = (estimate.effects_lower > 0) | (estimate.effects_upper < 0)
        strong, confirmed = np.abs(self.z) > _STRONG, self.confirmed(estimate.effects)
        pairs = {"strong_responses": strong, "strong_responses_held": strong & claimed & confirmed}
        pairs |= {"claimed_effects": claimed, "claimed_effects_confirmed": claimed & confirmed}
        if estimate.arc_probabilities is not None:
            sure = estimate.arc_probabilities > CONFIDENT
            pairs |= {"tested_arcs": sure, "tested_arcs_confirmed": sure & confirmed}
        return {name: int((chosen & self.tested).sum()) for name, chosen in pairs.items()}


def kept_edges(estimate: Estimate, of_other_half: Estimate) -> dict[str, int]:
    if estimate.graph is None:
        return {}
    sure = np.triu(edge_probabilities(estimate) > CONFIDENT)
    return {"compared_edges": sure.sum(), "compared_edges_kept": (edge_probabilities(of_other_half)[sure] > 0.5).sum()}
