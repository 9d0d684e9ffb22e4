"""How the measurements were made: which share a bed, and which follow each other in time."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from eqmodels.solvers.estimation.objective.experiment import Measured
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.search.descent import Point
from eqmodels.solvers.estimation.search.directions import lengths

_FEWEST_FOR_A_LEVEL = 5  # measurements of a series with a level of noise of its own
_FEWEST_FOR_A_CURVE = 3


@dataclass(frozen=True, eq=False)
class Layout:
    """One entry for each measurement, in order of bed, series and time."""

    rows: np.ndarray  # its place among the problem's measurements
    bed: np.ndarray  # a run, or one of the replicates within a run
    chain: np.ndarray  # the same for successive samples of one curve
    group: np.ndarray  # the same for measurements that share a level of noise
    base: np.ndarray  # its standard deviation, but for a factor, before any term is added
    sizes: np.ndarray  # the squares of what its noise may be in proportion to, at most 1
    effects: np.ndarray  # its change with each thing that may differ from bed to bed
    changes: np.ndarray  # by estimate and effect: how far one unit of the effect moves the estimate

    def take(self, kept: np.ndarray) -> "Layout":
        """The measurements chosen by a mask over the problem's."""
        own = kept[self.rows]
        names = [field.name for field in fields(self) if field.name != "changes"]
        return replace(self, **{name: getattr(self, name)[own] for name in names})

    @cached_property
    def follows(self) -> np.ndarray:
        """Whether each is the next sample of the curve before it."""
        return np.concatenate([[False], self.chain[1:] == self.chain[:-1]])

    @cached_property
    def bed_starts(self) -> np.ndarray:
        """Where each bed's measurements begin."""
        return np.flatnonzero(np.diff(self.bed, prepend=-1))


def layout_of(problem: Problem, point: Point, base: np.ndarray) -> Layout:
    """The layout at an optimum, for measurements with standard deviations like `base`."""
    bed, chain, group, place = _labels(problem)
    predicted = point.prediction[0]
    sizes = (_sources_of_noise(problem, predicted) / base[:, None]) ** 2
    sizes = sizes[:, sizes.max(axis=0) > 0]
    effects, changes = _effects(problem, point, base, bed)
    rows = np.lexsort((place, chain, bed))
    arrays = (bed, chain, group, base, sizes / sizes.max(axis=0), effects)
    return Layout(rows, *(each[rows] for each in arrays), changes)  # type: ignore[call-arg]


def time_of(problem: Problem, run: int, measured: Measured) -> np.ndarray | None:
    """The argument along which samples were drawn one after another, if there is one."""
    if measured.thresholds is not None or not measured.arguments:
        return None
    if "time" in measured.arguments:
        return measured.arguments["time"].values
    is_curve = problem.setup.runs[run].kind == "breakthrough"
    if len(measured.arguments) == 1 and (is_curve or problem.setup.settings.chosen("serial")):
        return next(iter(measured.arguments.values())).values
    return None


def _labels(problem: Problem) -> tuple[np.ndarray, ...]:
    """Each measurement's bed, chain and group, and its place in its chain."""
    count = len(problem.noise.observed)
    bed, group = np.zeros(count, int), np.zeros(count, int)
    chain, place = np.arange(count), np.zeros(count)
    beds: dict[tuple[int, str, float], int] = {}
    groups: dict[tuple[int, str], int] = {}
    for experiment, measured, rows in problem.series():
        group[rows] = groups.setdefault((experiment.run, measured.name), len(groups))
        time = time_of(problem, experiment.run, measured)
        is_curve = time is not None and len(measured.column) >= _FEWEST_FOR_A_CURVE
        # Curves under different conditions were different beds, even if one file holds them.
        conditions = experiment.label if is_curve else ""
        replicates = _replicates(measured)
        for replicate in np.unique(replicates):
            own = rows.start + np.flatnonzero(replicates == replicate)
            bed[own] = beds.setdefault((experiment.run, conditions, replicate), len(beds))
            if is_curve:
                chain[own] = own[0]
        if time is not None:
            place[rows] = time
    is_small = np.bincount(group)[group] < _FEWEST_FOR_A_LEVEL
    group = np.unique(np.where(is_small, -1, group), return_inverse=True)[1]
    return bed, chain, group, place


def _replicates(measured: Measured) -> np.ndarray:
    """As the run states them. Or else, if most points were measured again, by their order."""
    if measured.column.replicates is not None:
        return measured.column.replicates
    if "replicate" in measured.beside:
        return np.nan_to_num(measured.beside["replicate"].values)
    numbers = np.zeros(len(measured.column))
    seen: dict[tuple[float, ...], int] = {}
    points = zip(*(each.values.tolist() for each in measured.arguments.values()), strict=True)
    for row, point in enumerate(points):
        numbers[row] = seen[point] = seen.get(point, -1) + 1
    repeated = sum(count > 0 for count in seen.values())
    return numbers if repeated >= max(len(seen) / 2, _FEWEST_FOR_A_CURVE) else 0 * numbers


def _sources_of_noise(problem: Problem, predicted: np.ndarray) -> np.ndarray:
    """The value itself; and for a loading, the concentration that it was worked out from."""
    concentration = np.zeros(len(predicted))
    for _, measured, rows in problem.series():
        if "concentration" in measured.beside:
            c = np.nan_to_num(measured.beside["concentration"].values)
            is_argument = list(measured.arguments.values()) == [measured.beside["concentration"]]
            concentration[rows] = c * (_magnification(c, predicted[rows]) if is_argument else 1)
    return np.column_stack([predicted, concentration])


def _magnification(c: np.ndarray, q: np.ndarray) -> np.ndarray | float:
    """How an error in a flask's concentration shows in the residual of its loading.

    It lowers the loading by 1/dose, and raises the prediction by the isotherm's slope. The dose
    is taken to be that which removes half the solute from the middle flask.
    """
    levels, first = np.unique(c, return_index=True)
    if len(levels) < _FEWEST_FOR_A_CURVE or not (c > 0).any():
        return 1.0
    slopes = np.interp(c, levels, np.gradient(q[first], levels))
    return np.median(np.abs(q[c > 0]) / c[c > 0]) + np.abs(slopes)


def _effects(
    problem: Problem, point: Point, base: np.ndarray, bed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A bed may differ in each shared estimate, and in the calibration of its readings.

    Each effect is scaled so that a typical bed measures it with a standard error of 1.
    """
    predicted, jacobian = point.prediction
    count = len(point.x)
    if not bed.any():
        return np.empty((len(bed), 0)), np.empty((count, 0))
    is_shared = [unknown.run is None and not unknown.is_condition for unknown in problem.unknowns]
    effects = np.column_stack([jacobian * is_shared, predicted])
    norms = np.array([lengths((effects / base[:, None])[bed == b], 0) for b in np.unique(bed)])
    usable = np.flatnonzero((norms > 1e-100).sum(axis=0) > 1)
    typical = np.array([np.median(each[each > 1e-100]) for each in norms.T[usable]])
    return effects[:, usable] / typical, np.eye(count, count + 1)[:, usable] / typical
