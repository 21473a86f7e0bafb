"""What a validation found: errors, coverage and a verdict in words."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ibge.validation.folds import COMBINATION, KNOWN_TARGET, REPEAT, VALUE
from ibge.validation.held_out import BASELINES

NETWORK = "network"
SUBJECTS = {
    COMBINATION: "Combinations, predicted from their parts",
    KNOWN_TARGET: "Interventions, predicted from their known targets' levels",
    REPEAT: "Each intervention's mean in held-out rows",
    VALUE: "Held-out values, each predicted from the rest of its row",
}
_LEAST_COVERAGE = 0.85


@dataclass(frozen=True)
class Verdict:
    kind: str
    outcome: str  # "better" than every baseline, "worse" than one, or "unclear"
    text: str


@dataclass(frozen=True, eq=False)
class Validation:
    """The result of `ibge.validate`. docs/next-experiment.md describes the tables."""

    predictions: pd.DataFrame = field(repr=False)
    stability: pd.DataFrame = field(repr=False)
    folds: int  # those that were fitted
    resamples: int  # likewise
    notes: list[str]  # such as fits that failed

    @cached_property
    def errors(self) -> pd.DataFrame:
        """Each prediction's error and the baselines', in standard deviations within a condition."""
        table = self.predictions
        methods = table.rename(columns={"predicted": NETWORK, **BASELINES})[[NETWORK, *BASELINES.values()]]
        return methods.sub(table["observed"], axis=0).div(table["spread"], axis=0)

    @cached_property
    def covered(self) -> pd.Series:
        """Whether each prediction's interval holds what was observed."""
        return self.predictions["observed"].between(self.predictions["lower"], self.predictions["upper"])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """For each kind of prediction and each method: the root mean square error, and the intervals' coverage."""
        rows = []
        for kind in self._kinds():
            chosen = self.predictions["kind"] == kind
            for method, errors in self._comparable_errors(kind).items():
                conditions = self.predictions.loc[chosen, "condition"].nunique()
                coverage = self.covered[chosen].mean() if method == NETWORK else np.nan
                rows.append((kind, method, conditions, np.sqrt((errors**2).mean()), coverage))
        return pd.DataFrame(rows, columns=["kind", "method", "conditions", "error", "coverage"])

    @property
    def verdicts(self) -> list[Verdict]:
        """For each kind of prediction, the network against the best baseline."""
        return [self._verdict(kind) for kind in self._kinds()]

    def __str__(self) -> str:
        return "\n".join([*(verdict.text for verdict in self.verdicts), *self.notes])

    def _kinds(self) -> list[str]:
        return [kind for kind in SUBJECTS if (self.predictions["kind"] == kind).any()]

    def _comparable_errors(self, kind: str) -> pd.DataFrame:
        """Those of the methods that answer every question of this kind."""
        errors = self.errors[self.predictions["kind"] == kind]
        return errors.loc[:, errors.notna().all() | (errors.columns == NETWORK)]

    def _verdict(self, kind: str) -> Verdict:
        rows = self.summary[self.summary["kind"] == kind].set_index("method")
        ours, coverage, others = rows.loc[NETWORK, "error"], rows.loc[NETWORK, "coverage"], rows["error"].drop(NETWORK)
        if others.empty:
            outcome, text = "unclear", f"the network's error is {ours:.3g}, and no baseline applies."
        else:
            best = str(others.idxmin())
            figures = f"The error is {ours:.3g} against {others[best]:.3g}"
            gaps = self._gaps(kind, best)
            clear = len(gaps) > 1 and abs(gaps.mean()) > stdtrit(len(gaps) - 1, 0.975) * gaps.sem()  # paired, at 5%
            if not ours < others[best]:
                outcome, text = "worse", f"the baseline “{best}” beats the network. {figures}"
            else:
                outcome = "better" if clear else "unclear"
                text = f"the network {'beats' if clear else 'is ahead of'} the best baseline, “{best}”. {figures}"
            text += "." if clear else ", a gap that may be chance."
            if kind != VALUE and len(gaps) > 1:  # a few conditions can decide the mean
                text += f" The network is closer in {(gaps < 0).sum()} of {len(gaps)} conditions."
        text += f" The 95% intervals cover {coverage:.0%}"
        text += ", so they are too narrow." if coverage < _LEAST_COVERAGE else "."
        return Verdict(kind, outcome, f"{SUBJECTS[kind]}: {text}")

    def _gaps(self, kind: str, baseline: str) -> pd.Series:
        """The network's mean squared error less the baseline's, by condition or fold: their values err together."""
        errors = self._comparable_errors(kind)
        gaps = errors[NETWORK] ** 2 - errors[baseline] ** 2
        return gaps.groupby(self.predictions["fold" if kind == VALUE else "condition"]).mean()
