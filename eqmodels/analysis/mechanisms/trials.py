"""The runs as the column models take them, and each value that had to be assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from eqmodels.analysis import curve_shape as shape
from eqmodels.analysis.wording import amount, solute_unit
from eqmodels.data.runs import conditions
from eqmodels.data.runs.column import Column, Floats
from eqmodels.data.runs.run import Run
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import join_name, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity

MOST_SOLUTES = 3
_MOST_POINTS = 80  # of a logged curve; neighbouring readings repeat each other
_POROSITY, _POROSITIES = 0.4, (0.25, 0.6)  # the usual one, and the range of packed beds
_BULK_DENSITY = 500.0  # g/L
_ASSUMED = {"particle_radius": "0.5 mm", "particle_porosity": 0.5}
_PACKING = ("sorbent_mass", "bulk_density", "particle_diameter")


class Front(NamedTuple):
    """The sizes of one solute's curve, from which the fits start."""

    feed: float  # in `solute`/L
    solute: str  # a unit, such as mg
    loading: float  # at the feed, in `solute`/g
    time: float  # stoichiometric, in s
    width: float  # from 20 to 80 % of the feed, in s


@dataclass(frozen=True)
class Trials:
    """`columns` hold c/c0 and the same conditions as `measured`, completed for `lib.column`."""

    measured: tuple[Run, ...]
    columns: tuple[Run, ...]
    batches: tuple[Run, ...]
    assumed: Mapping[str, Any]
    notes: tuple[str, ...]

    @property
    def components(self) -> tuple[str, ...]:
        """The solutes' names; none for one that is unnamed."""
        return self.columns[0].components

    @property
    def typical(self) -> Run:
        """The run whose fronts are the most complete, at whose conditions rates are compared."""
        return max(self.columns, key=lambda run: min(_reach(run), 0.9))

    @property
    def show_isotherm(self) -> bool:
        """Whether they give loadings at several concentrations, and not only the fronts' shapes."""
        solute = next(iter(self.components), None)
        feeds = {highest_feed(run, solute) for run in self.columns}
        return len(feeds) > 1 or any(run.kind == "isotherm" for run in self.batches)

    def value(self, name: str, unit: str) -> float:
        """A condition of the typical run."""
        return conditions.number(self.typical.parameters, name, unit) or 1.0

    def front(self, component: str | None) -> Front:
        """Of the typical run."""
        run = self.typical
        observed = run.observed(join_name("relative_outlet", component), ["time"])
        ratio, seconds = (
            shape.despiked(next(iter(observed.values())).values),
            observed["time"].to("s"),
        )
        if seconds[0] > 0:
            ratio, seconds = np.append(0.0, ratio), np.append(0.0, seconds)
        rest = max(1 - ratio[-1], 0) * seconds[-1] / 2  # what an unfinished curve has yet to hold
        early, middle, late = (shape.first_rise(seconds, ratio, x) for x in (0.2, 0.5, 0.8))
        time = max(np.trapezoid(1 - ratio, seconds) + rest, (middle or 0) / 3, seconds[-1] / 100)
        width = (late or 2 * time) - (early or time / 2)
        peak = highest_feed(run, component)
        solute = solute_unit(peak.unit)
        feed, voids = peak.to(f"{solute}/L"), self.value("bed_porosity", "") * _volume(run)
        passed = self.value("flow", "L/s") * time
        loading = feed * max(passed - voids, 0.05 * passed) / _mass(run)
        return Front(feed, solute, loading, float(time), max(width, time / 50))


def has_bed(run: Run) -> bool:
    """Whether a run is a breakthrough curve with all the conditions that a column needs."""
    stated = {split_name(name)[0] for name in run.parameters}
    is_curve = run.kind == "breakthrough" and "time" in run
    return is_curve and stated >= {"length", "diameter", "flow", "feed"}


def highest_feed(run: Run, component: str | None) -> Quantity:
    """The feed, or the peak of one that varies."""
    feed = conditions.own_value(run.parameters, "feed", component)
    if feed is None:
        raise DataError(f"{run.name} has no feed of {component or 'its solute'}.")
    return (
        Quantity(max(feed.values), feed.unit) if isinstance(feed, Series) else parse_quantity(feed)
    )


def _reach(run: Run) -> float:
    return min(float(np.nanmax(run[name].values)) for name in run.measured)


def _volume(run: Run) -> float:
    return conditions.bed_volume(run.parameters) or 1.0


def _mass(run: Run) -> float:
    share = conditions.number(run.parameters, "active_fraction", "") or 1.0
    return share * (conditions.sorbent_mass(run.parameters) or 1.0)


def with_mass(run: Run) -> Run:
    """One of `Trials.columns`, with the sorbent's mass that the formulas need."""
    return run.with_parameters({"sorbent_mass": Quantity(_mass(run), "g")})


def prepare(beds: Sequence[Run], batches: Sequence[Run], blanks: Sequence[Run]) -> Trials:
    """`blanks` are runs through the same bed without sorbent, which tell its porosity."""
    notes: list[str] = []
    assumed: dict[str, Any] = {}
    beds = [_with_radius(run) for run in beds]
    for name, value in {"bed_porosity": _POROSITY, **_ASSUMED}.items():
        if any(name not in run.parameters for run in beds):
            assumed[name] = value
    if blanks and not any({"dead_volume", "delay"} & run.parameters.keys() for run in beds):
        assumed |= _from_blanks(blanks, assumed, notes)
    completed = [run.with_parameters(assumed) for run in beds]
    if any(conditions.sorbent_mass(run.parameters) is None for run in completed):
        assumed["bulk_density"] = f"{_BULK_DENSITY:g} g/L"
        notes.append("With no sorbent mass given, only the capacity per bed volume is measured.")
    columns = [_thinned(_relative(run)) for run in _packed(completed, notes)]
    if any(
        len(thin) < (run["time"].values >= 0).sum() for thin, run in zip(columns, beds, strict=True)
    ):
        notes.append(f"Long curves are fitted at about {_MOST_POINTS} of their points.")
    if len(columns[0].components) > 1:
        notes.append(
            "For a mixture, the linear driving force stands for diffusion in the particles."
        )
    usable = _usable_batches(batches, columns[0], notes)
    return Trials(tuple(beds), tuple(columns), tuple(usable), assumed, tuple(notes))


def _with_radius(run: Run) -> Run:
    diameter = conditions.number(run.parameters, "particle_diameter", "mm")
    return run.with_parameters({"particle_radius": f"{diameter / 2:g} mm"}) if diameter else run


def _from_blanks(
    blanks: Sequence[Run], assumed: Mapping[str, Any], notes: list[str]
) -> dict[str, Any]:
    """What the liquid held by beds without sorbent says: their porosity, or else a dead volume."""
    held = []
    for run in map(_relative, blanks):
        ratio, time = run.observed(run.measured[0], ["time"]).values()
        level, minutes = shape.final_level(time.values, ratio.values), time.to("min")
        if level > 0.8:
            residence = minutes[0] + np.trapezoid(1 - ratio.values / level, minutes)
            held.append(residence * (conditions.number(run.parameters, "flow", "L/min") or 0))
    if not held:
        return {}
    litres, bed = float(np.median(held)), _volume(blanks[0])
    said = f"The runs without sorbent hold {amount(1000 * litres, 'mL')} of liquid"
    if "bed_porosity" in assumed and _POROSITIES[0] < litres / bed < _POROSITIES[1]:
        notes.append(f"{said}, which gives the porosity.")
        return {"bed_porosity": round(litres / bed, 2)}
    voids = bed * (conditions.number(blanks[0].parameters, "bed_porosity", "") or _POROSITY)
    if litres < 1.1 * voids:
        return {}
    notes.append(f"{said}. What the bed's voids leave of that is taken for tubing.")
    return {"dead_volume": f"{1000 * (litres - voids):.3g} mL"}


def _packed(runs: Sequence[Run], notes: list[str]) -> list[Run]:
    """The runs with one particle density. A lighter bed is taken to hold inert grains too."""
    apparent = []
    for run in runs:
        mass = conditions.sorbent_mass(run.parameters) or _BULK_DENSITY * _volume(run)
        solid = 1 - (conditions.number(run.parameters, "bed_porosity", "") or _POROSITY)
        apparent.append(mass / (_volume(run) * solid))
    stated = [conditions.number(run.parameters, "particle_density", "g/L") or 0 for run in runs]
    density = max(*apparent, *stated)
    if min(apparent) < 0.7 * density:
        notes.append("Beds with less sorbent per volume are taken to be diluted with inert grains.")
    packed = []
    for run, own in zip(runs, apparent, strict=True):
        values = {k: x for k, x in run.parameters.items() if k not in _PACKING}
        values["particle_density"] = f"{density:.6g} g/L"
        values["active_fraction"] = round(own / density, 6)
        packed.append(replace(run, parameters=values))
    return packed


def _relative(run: Run) -> Run:
    """Outlets as shares of the feed, so that runs at a high feed do not outweigh the others."""
    columns = {"time": run["time"]}
    for name in run.measured:
        base, component = split_name(name)
        column = replace(run[name], deviations=None)
        if base == "outlet":
            column = column.scaled(1 / highest_feed(run, component).to(column.unit), "")
        elif column.unit:
            column = column.scaled(Quantity(1.0, column.unit).to(""), "")
        columns[join_name("relative_outlet", component)] = column
    started = run["time"].values >= 0
    return replace(run, columns={name: column.take(started) for name, column in columns.items()})


def _thinned(run: Run) -> Run:
    """Points at even steps along the curve, so that a steep front keeps its share."""
    if len(run) <= 1.5 * _MOST_POINTS:
        return run
    time: Floats = run["time"].values
    path = time / time[-1]
    for name in run.measured:
        known = ~np.isnan(run[name].values)
        path = path + np.maximum.accumulate(
            shape.despiked(np.interp(time, time[known], run[name].values[known]))
        )
    rows = np.unique(np.searchsorted(path, np.linspace(path[0], path[-1], _MOST_POINTS)))
    columns: dict[str, Column] = {name: each.take(rows) for name, each in run.columns.items()}
    return replace(run, columns=columns)


def _usable_batches(batches: Sequence[Run], column: Run, notes: list[str]) -> list[Run]:
    usable = []
    particle = {
        name: column.parameters[name]
        for name in ("particle_radius", "particle_porosity", "particle_density")
    }
    for run in batches:
        stated = {split_name(name)[0] for name in run.parameters}
        has_dose = "dose" in stated or {"sorbent_mass", "volume"} <= stated
        if run.components != column.components:
            notes.append(f"{run.name} is left out of the joint fit: its solutes are others.")
        elif run.kind == "kinetics" and not (has_dose and "initial_concentration" in stated):
            notes.append(f"To join the fit, {run.name} needs its dose and initial_concentration.")
        else:
            bare = {name: replace(each, deviations=None) for name, each in run.columns.items()}
            own = {k: x for k, x in run.parameters.items() if k not in ("feed", "flow")}
            if run.kind == "kinetics":
                own = particle | own
            usable.append(replace(run, columns=bare, parameters=own))
    return usable


def assumptions(trials: Trials, names: Sequence[str]) -> list[str]:
    """Each assumed value among `names`, like `particle radius 0.5 mm`."""
    return [
        f"{name.replace('_', ' ')} {amount(*parse_quantity(value))}"
        for name, value in trials.assumed.items()
        if name in names
    ]
