"""One component's outlet curve, ready to be measured, from a run or a simulation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eqmodels.analysis.curve_readings import at_outlet
from eqmodels.analysis.curve_source import is_simulation, one_step
from eqmodels.data.runs import conditions
from eqmodels.data.runs.column import Column, Floats
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.runs.run import Run
from eqmodels.symbolic.basis import Basis, basis_of, on_basis
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.errors import DataError, ParameterError, UnitError
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import Declaration, join_name, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity, parse_unit


@dataclass(eq=False)
class Trace:
    """The outlet `c` against `x`, which is time or a throughput, and starts from zero.

    `c` and `feed` are in `unit`: mg/L, mmol/L or meq/L, or "" for a ratio with no known feed.
    """

    component: str | None
    axis: str
    x: Floats
    x_unit: str
    c: Floats
    feed: Floats | None
    unit: str
    parameters: dict[str, Any]
    first_sample: int  # 1 where the point at zero is assumed
    detection_limit: float
    notes: list[str] = field(default_factory=list)

    @property
    def amount(self) -> str:
        return self.unit.removesuffix("/L")

    @property
    def subject(self) -> str:
        return f"The outlet of {self.component}" if self.component else "The outlet"

    def at(self, x: float) -> str:
        return f"{x:.4g} {self.x_unit or self.axis.replace('_', ' ')}"

    def concentration(self, given: Quantity) -> float:
        """A concentration in this trace's unit."""
        return given.value * _factor(given.unit, self.unit, self.parameters)

    def litres(self) -> float | None:
        """The volume that passes in one unit of `x`."""
        if self.axis == "time":
            return conditions.number(self.parameters, "flow", f"L/({self.x_unit})")
        if self.axis == "volume":
            return Quantity(1.0, self.x_unit).to("L")
        return conditions.litres_per_unit(self.axis, self.parameters)


def traces(
    curve: Any, parameters: Mapping[str, Any], units: Mapping[str, str] | None, step: int | None
) -> Iterator[Trace]:
    """Each component of a curve. The given parameters take precedence over the curve's own."""
    run, values, window = one_step(curve, parameters, units, step)
    for name in run.measured:
        if not name.startswith("relative_") or name.removeprefix("relative_") not in run:
            yield _trace(run, name, values, window, is_simulation(curve))


def _standard_unit(unit: str) -> str:
    return on_basis("mg/L", basis_of(unit)) if parse_unit(unit).dimension else ""


def _factor(unit: str, target: str, parameters: Mapping[str, Any]) -> float:
    """From one unit of concentration to another, across bases where the parameters allow."""

    def stated(name: str, si: str) -> dict[str | None, float]:
        return {None: abs(parse_quantity(parameters[name]).to(si))} if name in parameters else {}

    basis = Basis(stated("molar_mass", "kg/mol"), stated("valence", ""))
    declared = Declaration("variable", "A concentration", target, Domain.parse("real"), None)
    return basis.scale(unit, declared) / parse_unit(target).scale


def _trace(
    run: Run, name: str, values: Mapping[str, Any], window: tuple[float, float], is_simulated: bool
) -> Trace:
    base, component = split_name(name)
    own = {k: v for k, v in values.items() if "[" not in k}
    lone = len(run.measured) == 1 and len({split_name(k)[1] for k in values} - {None}) == 1
    for key, value in values.items():
        if "[" in key and (split_name(key)[1] == component or (lone and component is None)):
            own[split_name(key)[0]] = value
    axis = next((each for each in AXES if each in run), "time")
    observed = run.observed(name, [axis])
    along, column = observed[axis], observed[name]
    notes: list[str] = []
    if not is_simulated:  # there, a name such as delay is the model's own
        along, column, notes = at_outlet(axis, along, column, own)
    x, c, first_sample, remarks = _points(along, column, window, component)
    x_unit, notes = along.unit, notes + remarks
    feed = own.get("feed", run.columns.get(join_name("feed", component), run.columns.get("feed")))
    feed, feed_unit = _feed(feed, run, axis, x, window[0])
    is_ratio = base == "relative_outlet" or not parse_unit(column.unit).dimension
    unit = _standard_unit(feed_unit if is_ratio else column.unit)
    if unit and not feed_unit and feed is not None and feed.any():
        raise UnitError(f"The feed has no unit. Write it like '{feed.max():g} {column.unit}'.")
    try:
        if feed is not None and feed.any():  # zero needs no unit
            feed = feed * _factor(feed_unit, unit, own)
        scale: Any = parse_unit(column.unit).scale if is_ratio else _factor(column.unit, unit, own)
    except UnitError as error:
        raise UnitError(f"The feed and {name} do not compare. {error}") from None
    if base == "relative_outlet" or (is_ratio and feed is None):
        feed = np.ones(len(x)) if feed is None else feed
        scale = scale * feed
    limit = column.values[column.censored].max(initial=0) * np.max(scale)
    return Trace(component, axis, x, x_unit, c * scale, feed, unit, own, first_sample, limit, notes)


def _points(
    along: Column, outlet: Column, window: tuple[float, float], component: str | None
) -> tuple[Floats, Floats, int, list[str]]:
    """The means of replicates within the window, from its start."""
    notes = ["A value below detection counts as half its limit."] * bool(outlet.censored.any())
    x, group = np.unique(along.values, return_inverse=True)
    sums = np.bincount(group, np.where(outlet.censored, outlet.values / 2, outlet.values))
    c: Floats = sums / np.bincount(group)
    notes += ["Replicates are averaged."] * (len(x) < len(along))
    start, end = (_snapped(edge, x) for edge in (window[0], min(window[1], x[-1])))
    inside = (x > start) & (x < end)
    if end <= max(start, x[0]) or inside.sum() + (x[0] <= start) < 1:
        whose = f" of {component}" if component else ""
        raise DataError(f"Curve analysis needs at least two readings{whose} from the start on.")
    assumed = int(x[0] > start)
    notes += ["The outlet is taken as zero at the start, before the first sample."] * assumed
    notes += ["Readings before time zero are left out."] * bool(x[0] < 0)
    # A sample from the next step says nothing about the end of this one.
    ends = np.array([np.interp(start, x, c, left=0.0), c[x <= end][-1]])
    if start > 0 and not assumed:
        ends[0] = c[x <= start][-1]
    c = np.concatenate([ends[:1], c[inside], ends[1:]])
    return np.concatenate([[start], x[inside], [end]]) - start, c, assumed, notes


def _snapped(edge: float, x: Floats) -> float:
    """A step's end, moved onto a sample that differs from it only by rounding."""
    nearest = x[np.argmin(abs(x - edge))]
    return float(nearest if np.isclose(nearest, edge, rtol=1e-9, atol=0) else edge)


def _feed(given: Any, run: Run, axis: str, x: Floats, start: float) -> tuple[Floats | None, str]:
    if given is None:
        return None, ""
    if isinstance(given, Column):  # sampled against a throughput
        known = ~np.isnan(given.values)
        return np.interp(x, run[axis].values[known], given.values[known]), given.unit
    if isinstance(given, Series):
        times = Column(given.times, given.time_unit).to(run["time"].unit)
        return np.interp(x + start, times, given.values), given.unit
    value, unit = parse_quantity(given)
    if value < 0:
        raise ParameterError(f"The feed must not be negative, as {given} is.")
    return np.full(len(x), value), unit
