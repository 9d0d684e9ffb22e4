"""The model's curve at the values on the page, over the data, and its profile along the bed."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eqmodels.algebra.deadline import OutOfTime, within
from eqmodels.analysis.wording import amount
from eqmodels.app.bench.assembly import Assembly, has_own_times, span_of
from eqmodels.app.bench.reading import reading_of
from eqmodels.app.bench.state import State
from eqmodels.app.views.charts import Chart, Trace, axis_label, chart
from eqmodels.app.views.measurements import argument_of, colour, responses, run_chart
from eqmodels.app.views.simulators import Simulators
from eqmodels.data.runs.conditions import overridden, own_value
from eqmodels.data.runs.run import Run
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.solvers.estimation.objective import adapting, naming
from eqmodels.solvers.formulas.evaluation import evaluate
from eqmodels.solvers.simulation.result import Result
from eqmodels.symbolic.errors import EqmodelsError, InputError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, convert, parse_quantity
from eqmodels.symbolic.values import flatten

_TIME_LIMIT = 20.0  # seconds; the page waits for the curve
_POINTS = 201
_PROFILE_TIMES = (0.1, 0.25, 0.4, 0.6, 0.8)  # as shares of the run
_PROFILE_GRID = (12, 3)  # elements and degree. An outlet needs far fewer nodes than a profile.
_MOST_PROFILES = 3


@dataclass
class Preview:
    """`problem` is bad input, and `warnings` are all else that there is to say."""

    is_draft: bool
    charts: list[Chart] = field(default_factory=list)
    problem: str = ""
    warnings: list[str] = field(default_factory=list)


def preview(state: State, assembly: Assembly, simulators: Simulators, is_draft: bool) -> Preview:
    """A draft is for a slider in motion. Where there is no curve, the data are still shown."""
    found = Preview(is_draft)
    if not assembly.problem and not assembly.missing:
        try:
            with held_warnings() as found.warnings:
                within(_TIME_LIMIT, _Drawing(state, assembly, simulators, found).draw)
        except InputError as error:
            found.problem = str(error)
        except OutOfTime:
            found.warnings.append(f"This model takes over {_TIME_LIMIT:g} s to draw.")
        except EqmodelsError as error:
            found.warnings.append(str(error))
    if state.used_runs and not found.charts:
        place = state.shown_run if state.shown_run in state.used_runs else state.used_runs[0]
        if run := reading_of(state, state.runs[place]).run:
            with suppress(InputError):  # solutes in units that share no axis
                found.charts.append(run_chart(run, "The data"))
    return found


class _Drawing:
    """Adds the charts of one study to a preview, as each is made."""

    def __init__(
        self, state: State, assembly: Assembly, simulators: Simulators, found: Preview
    ) -> None:
        assert assembly.model is not None and assembly.study is not None
        self._state, self._simulators, self._found = state, simulators, found
        self._model: Model = assembly.model
        self._study = assembly.study
        self._run = run = None if assembly.shown is None else assembly.runs[assembly.shown]
        self._steps = run.steps if run and run.steps else self._study.steps
        self._stated = assembly.suggestions | assembly.stated
        if len(self._steps) == 1:
            self._stated = overridden(self._stated, flatten(self._steps[0].values))
        self._values = {
            name: value
            for name, value in (assembly.suggestions | assembly.stated).items()
            if naming.takes(self._model, name) and not adapting.is_formula(value)
        }
        self._last: tuple[Result, dict[str, Any]] | None = None

    def draw(self) -> None:
        if self._study.output.steady or not self._model.independent:
            self._found.warnings.append("This study has no curve to draw.")
        elif self._run is not None and self._can_predict(self._run):
            self._over_the_data(self._run)
        else:
            if self._run is not None:
                self._found.charts.append(run_chart(self._run, "The data"))
            self._alone()
        if self._last is not None:
            self._profiles(*self._last)

    def _can_predict(self, run: Run) -> bool:
        """Whether the model's curve has the axes of the data. A fit can do with less."""
        for response in responses(run):
            arguments = [
                naming.column_for(self._model, x, run.columns, "") for x in self._arguments
            ]
            if naming.output_for(self._model, response) is None:
                return False
            if split_name(argument_of(run, response))[0] != split_name(arguments[0])[0]:
                return False
            if "" in arguments and len(arguments) > 1:
                return False
        return True

    @property
    def _arguments(self) -> tuple[Any, ...]:
        return self._model.independent

    def _over_the_data(self, run: Run) -> None:
        names = responses(run)
        x_unit, y_unit = run[argument_of(run, names[0])].unit, run[names[0]].unit
        curves = []
        for place, name in enumerate(names):
            x = run[argument_of(run, name)].to(x_unit)
            if len(self._arguments) == 1:
                end = max(float(np.nanmax(run[argument_of(run, y)].to(x_unit))) for y in names)
                x = self._span(end)
                at = {self._arguments[0].declaration.name: (x, x_unit)}
            else:  # a mixture has no curve of one argument, so its points are joined
                rows = np.argsort(x)[: np.isfinite(x).sum()]
                x, at = x[rows], {}
                for atom in self._arguments:
                    column = run[naming.column_for(self._model, atom, run.columns)]
                    at[atom.declaration.name] = (column.values[rows], column.unit)
            y = self._as_measured(name, y_unit, at)
            curves.append(Trace("" if len(names) > 1 else "model", x, y, "line", colour(place)))
        self._found.charts.append(run_chart(run, f"The model over {run.name}", curves))

    def _span(self, end: float) -> np.ndarray:
        """Many a formula has no value at 0."""
        x = np.linspace(0, end, _POINTS)
        return x if self._model.is_dynamic else np.maximum(x, end / 2000)

    def _as_measured(self, name: str, unit: str, at: dict[str, Any]) -> np.ndarray:
        """Data may be an outlet where the model gives its ratio to the feed, or the reverse."""
        output, power = naming.source_of(self._model, naming.require_output(self._model, name))
        if not power:
            return self._output(output, unit, at)[1]
        feed = own_value(self._stated, "feed", split_name(output)[1])
        if feed is None:
            raise InputError("The feed is needed to draw this model over the data.")
        is_series = isinstance(feed, Series)
        peak = Quantity(max(feed.values), feed.unit) if is_series else parse_quantity(feed)
        if power > 0:
            return self._output(output, "", at)[1] * peak.to(unit)
        return convert(self._output(output, peak.unit, at)[1] / peak.value, "", unit)

    def _alone(self) -> None:
        model = self._model
        first = split_name(next(iter(model.outputs)))[0]
        names = [name for name in model.outputs if split_name(name)[0] == first]
        at = {}
        if not model.is_dynamic or not (self._steps or has_own_times(self._state.document)):
            end = parse_quantity(span_of(self._state, model))
            if end.value <= 0:
                raise InputError("The curve must end at a positive value.")
            at = {x.declaration.name: (self._span(end.value), end.unit) for x in self._arguments}
        curves = []
        for place, name in enumerate(names):
            x, y, units = self._output(name, None, at)
            curves.append(Trace(split_name(name)[1] or "", x, y, "line", colour(place)))
        argument = split_name(naming.usual_name(model, self._arguments[0]))[0]
        labels = axis_label(argument, units[0]), axis_label(first, units[1])
        self._found.charts.append(chart("The model's curve", *labels, curves))

    def _output(
        self, name: str, unit: str | None, at: dict[str, Any]
    ) -> tuple[np.ndarray, np.ndarray, tuple[str, str]]:
        """The first argument and the output, with their units. Without `at`, the study's times."""
        base_name, model = split_name(name)[0], self._model
        units = {} if unit is None or naming.is_unitless(model) else {base_name: unit}
        if not model.is_dynamic:
            if naming.is_unitless(model):
                at = {key: numbers for key, (numbers, _) in at.items()}
            values = {k: x for k, x in self._stated.items() if k in self._values or k in model}
            values = {k: x for k, x in values.items() if not adapting.is_formula(x)}
            table = evaluate(model, values, at, units=units)
            used = table.attrs["units"]
            x = table.index.get_level_values(0).to_numpy()
            return x, table[name].to_numpy(), (used[table.index.names[0]], used[name])
        if self._last is None:
            output = self._study.output
            settings: dict[str, Any] = {"steps": self._steps, "times": output.times}
            settings |= {"cyclic": output.cyclic, "units": units or output.units}
            for numbers, time_unit in at.values():
                settings["times"] = (numbers.tolist(), time_unit)
                settings["units"] = {**settings["units"], "time": time_unit}
            solved = self._simulators.solve(model, self._values, self._found.is_draft, **settings)
            self._last = solved, settings
        result = self._last[0]
        table = result.output(name)
        used = result.units["time"], result.units[base_name]
        return table.index.to_numpy(), table.iloc[:, 0].to_numpy(), used

    def _profiles(self, result: Result, settings: dict[str, Any]) -> None:
        """Of the first variable that has one position: along a bed, or within a flask's grains."""
        spread = [x.declaration for x in self._model.unknowns if len(x.args) == 2]
        if not spread:
            return
        wanted = result.outlet.index[-1] * np.array(_PROFILE_TIMES)
        along = result.grid.get("z")
        elements, degree = along if isinstance(along, tuple) else (0, 0)
        if degree and elements * degree < np.prod(_PROFILE_GRID):
            # With the particle's grid as it was found, no second search is needed.
            finer = settings | {"grid": result.grid | {"z": _PROFILE_GRID}}
            result = self._simulators.solve(self._model, self._values, False, **finer)
        alike = [each for each in spread if each.base_name == spread[0].base_name]
        for declared in alike[:_MOST_PROFILES]:
            table = result.profile(declared.name)
            units, position = table.attrs["units"], table.columns[1]
            times = table["time"].unique()
            traces = []
            for place, moment in enumerate(wanted):
                time = times[np.argmin(abs(times - moment))]
                rows = table[table["time"] == time]
                x, y = rows[position].to_numpy(), rows[declared.name].to_numpy()
                traces.append(Trace(amount(time, units["time"]), x, y, "line", f"s{place}"))
            is_bed = position.startswith("z")
            title = "Along the bed" if is_bed else "Within a particle"
            x_label = axis_label("distance from the inlet" if is_bed else position, units[position])
            y_label = axis_label(declared.description or declared.base_name, units[declared.name])
            solute = f": {declared.component}" if declared.component else ""
            self._found.charts.append(chart(title + solute, x_label, y_label, traces))
