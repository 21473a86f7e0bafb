"""A table in the course of being cleaned.

On its own scale, each value is the sum of the covariates' part, the factors' part, what the network explains, and
for counts an error of counting.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment, Noise
from ibge.data.experiment import Experiment
from ibge.data.transforms import Transform
from ibge.models.covariates import Covariates, covariates_of, encode_covariates
from ibge.models.robust.factors import Factors, draw_factors, first_factors, fit_factors, spread_between_runs
from ibge.models.robust.imputation import Errors, redraw
from ibge.models.robust.mechanisms import Mechanism, Runs, as_if_untouched, fit_mechanisms, residuals_of
from ibge.models.robust.scales import choose_transforms, is_coarse
from ibge.models.robust.shared_noise import decorrelation, groups_of
from ibge.models.robust.weights import reweighted, student_weights
from ibge.models.rows import with_values

_LOG_OF_COUNTS = Transform(power=0, shift=1)
_ROWS_FOR_A_PRECISION = 20  # per variable. With fewer, the network's residuals show the factors better.
_DRAWS = 3  # of the unseen values, for each network
_CHANCE = 3  # standard errors, by which Gaussian noise may seem heavy-tailed
_OUTLYING = 0.5  # of the median weight


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """Arrays are variables × rows, and standardised. The rows are sorted, so that their order changes no draw."""

    data: Dataset  # for its names and conditions
    runs: Runs
    parts: frozenset[str]  # of the model, that are in use
    rng: np.random.Generator
    record: Adjustment  # what is known from the start
    center: np.ndarray
    scale: np.ndarray
    coarse: np.ndarray  # by variable
    covariates: Covariates
    effects: np.ndarray  # the covariates' columns × variables
    adjusted: np.ndarray  # less the covariates' part and the errors
    errors: Errors | None
    weights: np.ndarray  # by row
    factors: Factors | None = None
    draws: np.ndarray | None = None  # factors × rows
    confounded: np.ndarray  # variables × variables: the pairs that share noise
    _fitted: dict[bytes, list[Mechanism]] = field(default_factory=dict, init=False)  # for the latest network

    @classmethod
    def of(cls, experiment: Experiment, counts: bool, parts: frozenset[str], rng: np.random.Generator) -> "Table":
        order, data, covariates = _canonical_order(experiment), experiment.data, covariates_of(experiment)
        values, runs = np.ascontiguousarray(data.values[order].T, float), Runs(data.statistics.row_counts)
        values *= data.scale[:, None]
        values += data.center[:, None]
        missing = np.zeros(values.shape, bool) if experiment.missing is None else experiment.missing[order].T
        data = replace(data, row_conditions=data.row_conditions[order])
        encoded = encode_covariates(None if covariates is None else covariates.iloc[order], data)

        coarse = np.array([is_coarse(row[~gaps]) for row, gaps in zip(values, missing, strict=True)])
        counted = ~coarse & counts & ("count_noise" in parts)  # a low count tells too little about its own error
        unseen = missing & ("imputation" in parts)
        errors = Errors.of(values, counted, unseen) if counted.any() or unseen.any() else None
        if counts or "transforms" not in parts:
            transforms = [_LOG_OF_COUNTS if counts else Transform()] * len(values)
        else:
            transforms = choose_transforms(values, missing, runs)
        for row, gaps, transform in zip(values, missing, transforms, strict=True):
            row[~gaps] = transform.forward(row[~gaps])
            if gaps.any():  # start from the condition's mean, drawn a little to the overall one
                means = (runs.sums(row * ~gaps) + row[~gaps].mean()) / (runs.sums(~gaps * 1) + 1)
                row[gaps] = runs.spread(means)[gaps]
        center, scale = values.mean(axis=1, keepdims=True), values.std(axis=1, keepdims=True)
        values -= center
        values /= scale
        return cls(
            data=data,
            runs=runs,
            parts=parts,
            rng=rng,
            record=Adjustment(
                transforms=tuple(transforms),
                robust=True,
                counts=counts,
                imputed_values=int(missing.sum()),
                discounts_drift="drift" in parts,
            ),
            center=center,
            scale=scale,
            coarse=coarse,
            covariates=encoded,
            effects=np.zeros((len(encoded.sources), len(values))),
            adjusted=values,
            errors=errors and errors._replace(precisions=errors.precisions * scale**2),
            weights=np.ones(values.shape[1]),
            confounded=np.zeros((len(values), len(values)), bool),
        )

    @property
    def factor_count(self) -> int:
        return self.factors.count if self.factors else 0

    @cached_property
    def explained(self) -> np.ndarray:
        """What is left for the network."""
        return self.adjusted - self.factors.total_effects @ self.draws if self.factors else self.adjusted

    def redrawn(self, families: np.ndarray) -> "Table":
        """With new draws of the missing values, and of the errors of counting."""
        if self.errors is None:
            return self
        values, errors = self.explained.copy(), self.errors
        for _ in range(_DRAWS):
            mechanisms = fit_mechanisms(self.data, families, values, self.weights)
            errors = redraw(values, errors, mechanisms, self.weights, self.runs, self.rng)
        return replace(self, adjusted=self.adjusted - self.explained + values, errors=errors)

    def reweighed(self, families: np.ndarray) -> "Table":
        """With the rows' weights fitted anew, and the covariates' effects under those."""
        weights, fine = self.weights, ~self.coarse  # a rare count is no outlier
        if "weights" in self.parts and fine.any():
            residuals = residuals_of(self._mechanisms(families), self.explained, self.runs)
            weights = student_weights(np.einsum("ji,ji,j->i", residuals, residuals, fine), fine.sum())
        if not len(self.effects):
            return self if np.array_equal(weights, self.weights) else replace(self, weights=weights)
        change = self.covariates.effects(self.explained.T, self.data.row_conditions, weights)
        adjusted = self.adjusted - change.T @ self.covariates.columns.T
        return replace(self, weights=weights, adjusted=adjusted, effects=self.effects + change)

    def with_factors(self, families: np.ndarray, count: int | None = None) -> "Table":
        """With the factors refitted to the network and drawn anew, or with a first guess at `count` of them."""
        if not (count or self.factors):
            return self
        untouched, parents = self._untouched(families), families[:, : len(families)]
        covariance, (n, rows) = self._covariance(untouched), untouched.shape
        if count and rows >= _ROWS_FOR_A_PRECISION * n:
            factors = first_factors(covariance, rows, count)
        else:
            factors = fit_factors(covariance, rows, parents, count or self.factor_count, self.factors)
        means = self.runs.means(self.adjusted, self.weights)
        draws = draw_factors(factors, untouched, means, self.weights, self.runs, self.rng)
        return replace(self, factors=factors, draws=draws)

    def decorrelated(self, families: np.ndarray, pairs: np.ndarray) -> "Table":
        """Without the noise that these pairs and the earlier ones share. `families` has no arc within a pair."""
        confounded = self.confounded | pairs | pairs.T
        mechanisms = self._mechanisms(families)
        change = decorrelation(groups_of(confounded), mechanisms, self.explained, self.weights, self.runs)
        return replace(self, adjusted=self.adjusted + change, confounded=confounded)

    def covariance(self, families: np.ndarray) -> np.ndarray:
        """Of the natural state, factors included."""
        return self._covariance(self._untouched(families))

    def noise(self, families: np.ndarray) -> Noise:
        mechanisms, rows = self._mechanisms(families), len(self.weights)
        seen = self.explained + self.errors.of_counting if self.errors else self.explained
        kurtoses, inflations = [], []
        for node, mechanism in enumerate(mechanisms):
            squares = mechanism.residuals(self.explained, node, self.runs) ** 2 * self.weights
            noisier = mechanism.residuals(seen, node, self.runs) ** 2 * self.weights if self.errors else squares
            total = max(squares.sum(), 1e-12)
            kurtosis = float(rows * squares @ squares / total**2)
            kurtoses.append(kurtosis if kurtosis > 3 + _CHANCE * np.sqrt(24 / rows) else 3.0)
            inflations.append(max(float(noisier.sum() / total), 1.0))
        return Noise(kurtoses, self.coarse.tolist(), inflations)

    def cleaned_rows(self) -> np.ndarray:
        """Rows × variables, on each variable's transformed scale."""
        cleaned = reweighted(self.explained * self.scale, self.weights, self.runs)
        cleaned += self.center
        return cleaned.T

    def dataset(self) -> Dataset:
        """The statistics of the cleaned rows, standardised. The rows are left out, as several tables may be in use."""
        data = with_values(self.data, self.cleaned_rows(), standardize=True)
        return replace(data, values=np.zeros((0, len(data.variables))))

    def adjustment(self, families: np.ndarray) -> Adjustment:
        loadings = self.factors.total_effects if self.factors else np.zeros((len(self.scale), 0))
        loadings = loadings @ np.linalg.svd(loadings, full_matrices=False).Vh.T  # the largest first
        loadings *= np.where(loadings.sum(axis=0) < 0, -1, 1)
        factors = (loadings * self.scale).T.tolist()
        fields = self.covariates.describe(self.effects * self.scale.T, self.scale[:, 0] ** 2)
        fields["shares"] |= {f"factor {k + 1}": np.minimum(row**2, 1).tolist() for k, row in enumerate(loadings.T)}
        fields["removed"] += factors
        if self.factors and self.draws is not None:
            spread = spread_between_runs(self.draws, self.weights, self.runs)
            fields["removed_from_runs"] = (self.factors.total_effects * self.scale @ spread).T.tolist()
        fields["shared_noise"] = [[self.data.variables[each] for each in group] for group in groups_of(self.confounded)]
        outlying = int((self.weights < _OUTLYING * np.median(self.weights)).sum())
        return replace(self.record, factors=factors, outlying_rows=outlying, noise=self.noise(families), **fields)

    def _mechanisms(self, families: np.ndarray) -> list[Mechanism]:
        if (key := np.flatnonzero(families).tobytes()) not in self._fitted:
            self._fitted.clear()
            self._fitted[key] = fit_mechanisms(self.data, families, self.explained, self.weights)
        return self._fitted[key]

    def _untouched(self, families: np.ndarray) -> np.ndarray:
        """The rows as they would be without interventions and offsets, but with the factors."""
        mechanisms = self._mechanisms(families)
        rows = as_if_untouched(mechanisms, residuals_of(mechanisms, self.explained, self.runs))
        if self.factors and self.draws is not None:
            rows += self.factors.total_effects @ self.runs.centred(self.draws, self.weights)
        return rows

    def _covariance(self, rows: np.ndarray) -> np.ndarray:
        weighted = rows if (self.weights == 1).all() else rows * np.sqrt(self.weights)
        return weighted @ weighted.T / rows.shape[1]


def _canonical_order(experiment: Experiment) -> np.ndarray:
    """By condition, then by a fixed mixture of the row's values, then by its covariates."""
    data, covariates = experiment.data, covariates_of(experiment)
    mixture = np.random.default_rng(0).random(len(data.variables))
    known = data.values if experiment.missing is None else np.where(experiment.missing, 0, data.values)
    ties = [] if covariates is None else [column.factorize(sort=True)[0] for _, column in covariates.items()]
    return np.lexsort((*ties, np.einsum("ij,j->i", known, mixture), data.row_conditions))
