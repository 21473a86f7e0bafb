"""Linear structural equation models under soft or perfect interventions, as in Kuipers and Moffa's studies."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
from numpy.random import Generator

from ibge.benchmark.datasets.departures import Departures
from ibge.benchmark.datasets.screen import Screen
from ibge.data import Dataset
from ibge.errors import InputError, listing

CONTROL = "obs"

# Each has mean 0 and variance 1.
_NOISE: dict[str, Callable[[Generator, tuple[int, int]], np.ndarray]] = {
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "laplace": lambda rng, shape: rng.laplace(scale=np.sqrt(0.5), size=shape),
    "uniform": lambda rng, shape: rng.uniform(-np.sqrt(3), np.sqrt(3), shape),
    "exponential": lambda rng, shape: rng.standard_exponential(shape) - 1,
    "t3": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
}
_SHIFT_MEAN_AND_SD = {"around_one": (1.0, 0.1), "standard_normal": (0.0, 1.0), "none": (0.0, 0.0)}
_SWEEPS = 200  # each leaves at most 0.9 of the distance to the equilibrium
_LEAST = {"variables": 2, "rows": 2, "interventions": 0, "rows_per_intervention": 1, "parents": 0}


@dataclass(frozen=True, kw_only=True)
class SimulationSettings(Departures):
    """What to simulate. The defaults are those of the runs behind the paper's Figure 1.

    The paper's text describes `weights="positive"` and `shift="standard_normal"`. The keys of `Departures` make the
    data more like a real screen's.
    """

    kind: Literal["soft", "perfect"] = "soft"
    variables: int = 100
    rows: int = 400
    interventions: int = 10
    rows_per_intervention: int = 10  # soft only
    rho: float = 0.1  # perfect only: the share of rows with an intervention
    graph: Literal["erdos_renyi", "scale_free"] = "erdos_renyi"
    parents: float = 2.0  # per variable, on average
    weights: Literal["signed", "positive"] = "signed"
    shift: Literal["around_one", "standard_normal", "none"] = "around_one"  # soft only
    damping: bool = True  # soft only
    noise: Literal["gaussian", "laplace", "uniform", "exponential", "t3"] = "gaussian"
    standardize: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, hint in get_type_hints(type(self)).items():
            if get_origin(hint) is Literal and getattr(self, name) not in get_args(hint):
                raise InputError(f"{name} is {getattr(self, name)!r}. Choose from {listing(get_args(hint))}.")
        for name, least in _LEAST.items():
            if not getattr(self, name) >= least:
                raise InputError(f"{name} is {getattr(self, name)}. It must be at least {least}.")
        if not 0 <= self.rho <= 1:
            raise InputError(f"rho is {self.rho}. It is a share of the rows, between 0 and 1.")
        if self.kind == "soft" and self.interventions * self.rows_per_intervention > self.rows:
            raise InputError(
                f"{self.interventions} interventions of {self.rows_per_intervention} rows each do not fit in "
                f"{self.rows} rows. Raise rows, or lower interventions or rows_per_intervention."
            )
        if self.knock_down and (self.kind != "soft" or self.interventions > self.variables):
            raise InputError("A knock-down is soft and has its own target. Allow at most one for each variable.")
        if self.kind == "perfect" and not 1 <= self.interventions <= self.variables:
            raise InputError(
                f"Each perfect intervention has its own target, so interventions must be from 1 to {self.variables}."
            )

    def as_dict(self) -> dict[str, Any]:
        """Without the departures that are off, so that a new kind of departure changes no seed and no stored fit."""
        return {key: value for key, value in asdict(self).items() if value or key not in asdict(Departures())}


class Intervention(NamedTuple):
    name: str
    targets: np.ndarray
    damping: float  # multiplies the sum over a target's parents; 0 makes the intervention hard
    shift: float
    rows: np.ndarray | slice = slice(None)


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated rows and the truth behind them. Matrices are labelled, row → column."""

    frame: pd.DataFrame  # the variables, `condition` ("obs" or an intervention), and perhaps `plate` and `depth`
    dag: pd.DataFrame  # it has cycles if the settings ask for loops
    weights: pd.DataFrame  # on the scale of `frame`, before any distortion by the measurement
    effects: pd.DataFrame  # total effects on the same scale; the diagonal is 1
    targets: dict[str, list[str]]  # of each intervention that occurs in `frame`
    hard_targets: dict[str, list[str]]  # what a method may know: `targets` if they are perfect, else nothing
    settings: SimulationSettings = SimulationSettings()
    order: np.ndarray | None = None  # causes first

    def respond(self, noise: np.ndarray, interventions: Sequence[Intervention]) -> np.ndarray:
        """The values for any other noise (rows × variables) and interventions. Its mean gives their exact means."""
        assert self.order is not None
        return _propagate(np.atleast_2d(noise).T.copy(), self.weights.to_numpy(), self.order, interventions)

    def run(self, alone: Intervention | None, rows: int, rng: Generator, offsets: Any = 0.0) -> pd.DataFrame:
        """A further experiment, or more controls. `offsets` are the run's own, and are added to the intercepts."""
        values = self.respond(rng.standard_normal((rows, len(self.dag))) + offsets, [alone] if alone else [])
        return pd.DataFrame(values, columns=self.dag.columns).assign(condition=alone.name if alone else CONTROL)

    def screen(self) -> Screen:
        """All that a method may know."""
        covariates = ("plate",) if self.settings.plates else ()
        return Screen(
            self.frame,
            CONTROL,
            covariates=covariates,
            counts=bool(self.settings.counts),
            depth="depth" if self.settings.depth else None,
            hard_targets=self.hard_targets,
        )

    def dataset(self, adjust: bool = False) -> Dataset:
        """What a method is given, unless it makes its own adjustments. See `Screen.dataset`."""
        return self.screen().dataset(self.settings.standardize and self.settings.distorted, adjust)


def simulate(settings: SimulationSettings, seed: int = 0) -> Simulation:
    """Draw a DAG, interventions and rows.

    Each part has its own random stream, so a seed keeps its DAG, weights and targets when the other settings change.
    """
    graph_rng, weight_rng, intervention_rng, noise_rng, cause_rng, measuring_rng = np.random.default_rng(seed).spawn(6)
    n = settings.variables
    names = [f"X{number}" for number in range(1, n + 1)]
    order = graph_rng.permutation(n)
    draw_graph = _scale_free if settings.graph == "scale_free" else _erdos_renyi
    dag = np.zeros((n, n), dtype=bool)
    dag[np.ix_(order, order)] = draw_graph(n, settings.parents, graph_rng)
    weights = _weights(dag, settings, weight_rng)
    if settings.loops:
        weights = settings.with_loops(weights, _propagate(np.eye(n), weights, order, []) != 0, weight_rng)
    if settings.knock_down:
        spreads = np.sqrt((_propagate(np.eye(n), weights, order, []) ** 2).sum(axis=0))
        interventions = _knock_downs(settings, spreads, intervention_rng)
    else:
        draw_interventions = _soft_interventions if settings.kind == "soft" else _perfect_interventions
        interventions = draw_interventions(settings, intervention_rng)
    conditions = np.zeros(settings.rows, dtype=int)
    for number, intervention in enumerate(interventions, start=1):
        conditions[intervention.rows] = number
    noise = _NOISE[settings.noise](noise_rng, (n, settings.rows)) + settings.hidden_causes(n, conditions, cause_rng)
    values = _propagate(noise, weights, order, interventions)

    if settings.standardize:
        scale = values.std(axis=0, ddof=1)
        values = (values - values.mean(axis=0)) / scale
        weights = weights * scale[:, None] / scale
    effects = _propagate(np.eye(n), weights, order, [])
    effects /= effects.diagonal()[:, None]  # a variable that is set does not feel its own feedback
    measured, columns = settings.measure(values, conditions, measuring_rng)
    labels = np.array([CONTROL, *(each.name for each in interventions)], dtype=object)[conditions]
    frame = pd.DataFrame(measured, columns=names).assign(condition=labels, **columns)
    targets = {each.name: [names[target] for target in sorted(each.targets)] for each in interventions}
    return Simulation(
        frame=frame,
        dag=pd.DataFrame(weights != 0, names, names),
        weights=pd.DataFrame(weights, names, names),
        effects=pd.DataFrame(effects, names, names),
        targets=targets,
        hard_targets=targets if settings.kind == "perfect" else {},
        settings=settings,
        order=order,
    )


def _erdos_renyi(n: int, parents: float, rng: Generator) -> np.ndarray:
    return np.triu(rng.random((n, n)) < 2 * parents / (n - 1), k=1)


def _scale_free(n: int, parents: float, rng: Generator) -> np.ndarray:
    """Preferential attachment: each new node draws its parents in proportion to their degree plus one."""
    dag, degree = np.zeros((n, n), dtype=bool), np.zeros(n)
    for node in range(1, n):
        count = min(node, int(parents + rng.random()))
        appeal = degree[:node] + 1
        chosen = rng.choice(node, count, replace=False, p=appeal / appeal.sum())
        dag[chosen, node] = True
        degree[chosen] += 1
        degree[node] = count
    return dag


def _weights(dag: np.ndarray, settings: SimulationSettings, rng: Generator) -> np.ndarray:
    sizes = rng.uniform(0.25, 1, dag.sum())
    weights = np.zeros(dag.shape)
    weights[dag] = sizes * rng.choice([-1, 1], len(sizes)) if settings.weights == "signed" else sizes
    return weights


def draw_intervention(name: str, targets: Any, settings: SimulationSettings, rng: Generator) -> Intervention:
    """The paper's soft intervention. If the settings are for perfect ones, the same shift with the parents cut off."""
    mean, sd = _SHIFT_MEAN_AND_SD[settings.shift]
    damping, shift = rng.uniform(0.1, 1), mean + sd * rng.standard_normal()
    return Intervention(name, targets, 0 if settings.kind == "perfect" else damping if settings.damping else 1, shift)


def _soft_interventions(settings: SimulationSettings, rng: Generator) -> list[Intervention]:
    size, interventions = settings.rows_per_intervention, []
    for index in range(settings.interventions):
        targets = rng.choice(settings.variables, min(1 + rng.poisson(1), settings.variables), replace=False)
        rows = settings.rows - (settings.interventions - index) * size + np.arange(size)
        interventions.append(draw_intervention(f"I{index + 1}", targets, settings, rng)._replace(rows=rows))
    return interventions


def _knock_downs(settings: SimulationSettings, spreads: np.ndarray, rng: Generator) -> list[Intervention]:
    """On the scale of logarithms, keeping a share of the transcripts is a shift, and damps nothing."""
    targets = rng.choice(settings.variables, settings.interventions, replace=False)
    return [
        each._replace(targets=np.array([target]), damping=1, shift=-settings.knock_down * spreads[target])
        for each, target in zip(_soft_interventions(settings, rng), targets, strict=True)
    ]


def _perfect_interventions(settings: SimulationSettings, rng: Generator) -> list[Intervention]:
    """A target that no row picks is no intervention of this dataset."""
    targets = rng.choice(settings.variables, settings.interventions, replace=False)
    picks = rng.choice(targets, round(settings.rho * settings.rows))
    controls = settings.rows - len(picks)
    return [
        Intervention(f"do_X{target + 1}", np.array([target]), 0, 0, controls + np.flatnonzero(picks == target))
        for target in np.unique(picks)
    ]


def _propagate(
    noise: np.ndarray, weights: np.ndarray, order: np.ndarray, interventions: Sequence[Intervention]
) -> np.ndarray:
    """Turn noise (variables × rows) into values (rows × variables), without BLAS, whose rounding varies by machine.

    One sweep along `order` is exact for a DAG. With arcs against it, the sweeps go on until the equilibrium.
    """
    acting: dict[int, list[Intervention]] = {}
    for intervention in interventions:
        for target in intervention.targets:
            acting.setdefault(target, []).append(intervention)
    has_loops = np.tril(weights[np.ix_(order, order)]).any()
    values = noise.copy() if has_loops else noise
    for _ in range(_SWEEPS if has_loops else 1):
        for node in order:
            parents = np.flatnonzero(weights[:, node])
            signal = (weights[parents, node, None] * values[parents]).sum(axis=0)
            for intervention in acting.get(node, []):
                signal[intervention.rows] = intervention.damping * signal[intervention.rows] + intervention.shift
            values[node] = noise[node] + signal
    return np.ascontiguousarray(values.T)
