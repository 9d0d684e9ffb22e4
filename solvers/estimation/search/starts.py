"""Where to start: from the user, the declarations, and the sizes of the data and conditions."""

import math
from dataclasses import dataclass

import numpy as np

from eqmodels.data.runs.conditions import number, sorbent_mass
from eqmodels.solvers.estimation.objective import naming
from eqmodels.solvers.estimation.objective.experiment import Experiment, feed_of
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.objective.unknowns import Unknown, from_declared_unit, placeholder
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.symbols import Declaration, join_name, split_name
from eqmodels.symbolic.units import Quantity, parse_unit

_BASES = ("length", "time", "mass", "temperature", "current")
_FAR = 1.5  # decades
_STEEPNESS = 5.0  # of a usual front: its middle time over its width, or affinity times feed


@dataclass(frozen=True, eq=False)
class Guesses:
    """For each unknown, the sizes that it may have, the likeliest first."""

    unknowns: tuple[Unknown, ...]
    sizes: tuple[np.ndarray, ...]

    @classmethod
    def of(cls, problem: Problem) -> "Guesses":
        """For the unknowns of a problem."""
        sizes = []
        stated = np.array(
            [u.start or u.prior_mean or placeholder(u.declared, u.unit) for u in problem.unknowns]
        )
        for place, unknown in enumerate(problem.unknowns):
            experiment = next(e for e in problem.experiments if place in e.places)
            sizes.append(np.array(_sizes(unknown, experiment, stated)))
        return cls(problem.unknowns, tuple(sizes))

    @property
    def scales(self) -> np.ndarray:
        """The likeliest size of each."""
        return np.array([abs(sizes[0]) for sizes in self.sizes])

    @property
    def are_given(self) -> bool:
        """Whether the user gave every start."""
        return all(unknown.start is not None for unknown in self.unknowns)

    def central(self, choice: int = 0) -> np.ndarray:
        """The given starts, and for the rest their likeliest size or a later one."""
        return np.array(
            [
                _within(u, sizes[min(choice, len(sizes) - 1)], 0.5) if u.start is None else u.start
                for u, sizes in zip(self.unknowns, self.sizes, strict=True)
            ]
        )

    def draw(self, rng: np.random.Generator, decades: float, keep_given: bool) -> np.ndarray:
        """A random start, about `decades` from the likely sizes."""
        spread = decades * rng.choice([0.1, 0.3, 1.0, 1.0, 2.0])
        x = []
        for unknown, sizes in zip(self.unknowns, self.sizes, strict=True):
            size = sizes[0] if rng.random() < 0.3 else rng.choice(sizes)
            value = size * 10 ** (spread * rng.normal())
            if unknown.lower < 0 and rng.random() < (0.35 if unknown.start is None else 0.1):
                value = -value
            kept = unknown.start if keep_given else None
            x.append(_within(unknown, value, rng.uniform(0.03, 0.97)) if kept is None else kept)
        return np.array(x)


def _within(unknown: Unknown, value: float, share: float) -> float:
    """`value` if the bounds allow it, or else a point that share of the way between them."""
    lower, upper = unknown.lower, unknown.upper
    if lower < value < upper:
        return value
    if math.isfinite(upper - lower):
        return lower * (upper / lower) ** share if lower > 0 else lower + share * (upper - lower)
    if math.isfinite(lower):
        return lower + max(abs(value), share * abs(lower))
    return upper - max(abs(value), share * abs(upper))


def _sizes(unknown: Unknown, experiment: Experiment, starts: np.ndarray) -> list[float]:
    declared, binding = unknown.declared, experiment.predictor.binding
    stated = [unknown.start, unknown.prior_mean]
    if unknown.name not in experiment.links:
        return [*filter(None, stated), _setting_size(unknown, experiment)]
    stated += [
        from_declared_unit(value, declared, unknown.unit, binding.basis)
        for value in (declared.typical, declared.default)
        if value
    ]
    scale = binding.scale(unknown.name)
    found = [*stated, *(size / scale for size in _from_data(declared, experiment))]
    if natural := _from_breakthrough(declared, experiment, starts):
        # A declared size suits mg/L. It must give way where the data are at ng/L, or at g/L.
        usual = [size for size in stated[2:] if size]
        is_far = not usual or abs(math.log10(abs(usual[0]) * scale / natural)) > _FAR
        found.insert(2 if is_far else 3, natural / scale)
        if is_far:
            del found[3 : 3 + len(usual)]
    return [size for size in found if size and math.isfinite(size)] or [1.0]


def _setting_size(unknown: Unknown, experiment: Experiment) -> float:
    """A setting of the instrument is a small correction: a fiftieth of the run or its peak."""
    first, name = experiment.measured[0], unknown.declared.base_name
    times = first.arguments.get("time", first.column)
    span, peak = np.abs(times.values).max() or 1.0, np.abs(first.column.values).max() or 1.0
    size, unit = {
        "delay": (span, times.unit),
        "baseline": (peak, first.column.unit),
        "drift": (peak / span, f"{first.column.unit or 1}/{times.unit}"),
    }.get(name, (50.0, unknown.unit))
    try:
        return Quantity(size / 50, unit).to(unknown.unit)
    except UnitError:
        return 1.0


def _from_breakthrough(
    declared: Declaration, experiment: Experiment, starts: np.ndarray
) -> float | None:
    """The SI size of a constant that counts solute, from the feed and the area above the curve.

    A loading is what the bed took up. Any other is a power of the feed and of that time.
    """
    *others, solute = _exponents(declared)
    predictor = experiment.predictor
    own = [m for m in experiment.measured if split_name(m.output)[1] in (declared.component, None)]
    curve = next((m for m in own if "time" in m.arguments and feed_of(experiment, m, starts)), None)
    feed_name = join_name("feed", declared.component)
    feed = predictor.si(experiment.changes(starts)).get(feed_name)
    if not solute or curve is None or not feed:
        return None
    times = np.maximum(curve.arguments["time"].to("s"), 0)
    level = feed_of(experiment, curve, starts) or 1.0
    left = np.clip(1 - curve.column.values / level, 0, 1)
    time = float(np.trapezoid(np.r_[1, left], np.r_[0, times])) or float(times.max())
    powers = dict(zip(_BASES, others, strict=True))
    if solute == 1 and powers["mass"] == -1 and np.count_nonzero(others) == 1:
        mass, flow = sorbent_mass(experiment.values), number(experiment.values, "flow", "m^3/s")
        return feed * flow * time / (mass / 1000) if mass and flow else None
    if solute < 0 and powers["length"] == -3 * solute and not powers["mass"]:
        return _STEEPNESS * feed**solute * time ** powers["time"]
    return None


def _from_data(declared: Declaration, experiment: Experiment) -> list[float]:
    """SI sizes with the parameter's dimension, made of the sizes of data and conditions."""
    predictor = experiment.predictor
    arguments = [(d, _typical(numbers)) for d, numbers in predictor.magnitudes()]
    outputs = [
        predictor.output_in_si(m.output, m.column.values)
        for m in experiment.measured
        if m.thresholds is None
    ]
    data = [*arguments, *((d, float(np.abs(numbers).max())) for d, numbers in outputs)]
    if naming.is_unitless(predictor.model):
        xs, ys = [x for _, x in arguments if x], [y for _, y in data[len(arguments) :] if y]
        powers = [1.0, *(x**n for x in xs for n in (-1, 1))]
        slopes = [y * x**n for y in ys for x in xs for n in (-1, -2)]
        return [*powers, *ys, *slopes, *(x * share for x in xs for share in (0.15, 0.5, 1.5))]
    fixed = {name: x for name, x in predictor.binding.si.items() if name not in experiment.links}
    conditions = [(predictor.model[name].declaration, abs(x)) for name, x in fixed.items()]
    known = [pair for pair in conditions if pair[0].known]
    sizes = (_by_dimensions(declared, s) for s in (data, data + known, data + conditions))
    found = list(dict.fromkeys(size for size in sizes if size is not None))
    return found or [parse_unit(declared.unit).scale]


def _typical(numbers: np.ndarray) -> float:
    sizes = np.abs(numbers[numbers != 0])
    return float(np.median(sizes)) if sizes.size else 0.0


def _exponents(declared: Declaration) -> list[float]:
    """With the solute as a dimension of its own, so that a loading is not a plain number."""
    unit = parse_unit(declared.unit)
    powers = {name: float(power) for name, power in unit.dimension.items()}
    if not powers.keys() & {"substance", "equivalents"}:
        powers["mass"] = powers.get("mass", 0.0) - float(unit.solute_power)
    return [*(powers.get(name, 0.0) for name in _BASES), float(unit.solute_power)]


def _by_dimensions(declared: Declaration, scales: list[tuple[Declaration, float]]) -> float | None:
    """The simplest product of powers of `scales` that has the dimension, if there is one."""
    usable = [(d, x) for d, x in scales if x > 0 and d.component in (None, declared.component)]
    usable = usable or [(d, x) for d, x in scales if x > 0]
    if not usable:
        return None
    matrix, wanted = np.array([_exponents(d) for d, _ in usable]).T, _exponents(declared)
    powers = np.linalg.lstsq(matrix, wanted)[0]
    if not np.allclose(matrix @ powers, wanted, atol=1e-8):
        return None
    return float(f"{np.exp(powers @ np.log([x for _, x in usable])):.6g}")
