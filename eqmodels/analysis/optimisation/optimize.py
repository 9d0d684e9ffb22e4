"""`eq.optimize`: from a request to its optimum, trade-off or sweep."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.analysis import packing
from eqmodels.analysis.bed import Bed, bed_of
from eqmodels.analysis.extrapolation import extrapolations
from eqmodels.analysis.optimisation import optimum, request
from eqmodels.analysis.optimisation.optimum import Optimum
from eqmodels.analysis.optimisation.plant import Plant
from eqmodels.analysis.optimisation.search import Goal
from eqmodels.analysis.optimisation.task import Task
from eqmodels.analysis.optimisation.verification import Verified, verified_optimum
from eqmodels.analysis.optimisation.vocabulary import Vocabulary
from eqmodels.analysis.service import Service
from eqmodels.data.runs.caveats import announced
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.adapting import is_formula, with_values
from eqmodels.solvers.estimation.objective.settings import fraction, whole_number
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.marching.schedule import duration_name
from eqmodels.symbolic.errors import ComputationError, ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.throughput import steps_in_time
from eqmodels.symbolic.units import Quantity
from eqmodels.symbolic.values import flatten, named_quantity

_MOST_POINTS = 1000
# Values that the pressure drop takes, though the model may not.
_OF_PRESSURE = (
    "kinematic_viscosity",
    "liquid_density",
    "temperature",
    "particle_radius",
    "bed_porosity",
)


def optimize(
    source: Fit | Model,
    parameters: Mapping[Any, Any] | None = None,
    *,
    choose: Mapping[str, Any],
    minimize: str | Sequence[str] = (),
    maximize: str | Sequence[str] = (),
    subject_to: Sequence[str] = (),
    define: Mapping[str, Any] | None = None,
    steps: Sequence[Step] = (),
    cyclic: bool = False,
    confidence: float | None = None,
    points: int = 7,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    run: int | str = 0,
    model: Model | None = None,
    executor: Any = None,
) -> Optimum:
    """The sizes, conditions and durations that serve an aim best, within limits.

    Parameters
    ----------
    source, parameters, run, model
        A model with all its values, or a fit with the conditions that differ; as in `design`.
    choose
        The lowest and highest value of each thing to choose: a parameter or size,
        `service_time`, a step's duration like `load.duration`, or its value like `elute.flow`.
    minimize, maximize
        The aim, as an expression. Two aims give the trade-off between them, and the optimum of
        the first.
    subject_to
        Limits, like `"peak(outlet) <= 5 %"`.
    define
        Further names for aims and limits, each a quantity such as a price, or an expression.
    steps
        The process. Without steps, a fresh bed runs for the `service_time`.
    cyclic
        Whether the steps repeat for ever, so that their cyclic steady state counts.
    confidence
        After a fit, the probability with which each limit must hold, like 0.95.
    points
        How many points a trade-off has.
    sweep
        One name with several values. The optimum is found again for each.
    executor
        Where the points of a trade-off or sweep are worked out; as in `fit`.

    Returns
    -------
    Optimum
        The chosen values, the aims and limited figures, and the limits that bind.

    Raises
    ------
    ParameterError
        If a name, a range or a limit cannot be read.
    ComputationError
        If the limits cannot be met together. The message names those that conflict.

    Examples
    --------
    >>> values = {"thomas_capacity": "20 mg/g", "thomas_rate": "1 mL/(mg*min)", "feed": "10 mg/L"}
    >>> best = eq.optimize(
    ...     lib.thomas,
    ...     values | {"flow": "9 mL/min"},
    ...     choose={"sorbent_mass": ("1 g", "20 g"), "service_time": ("1 h", "24 h")},
    ...     minimize="usage_rate",
    ...     subject_to=["peak(outlet) <= 5 %"],
    ... )
    >>> round(best["sorbent_mass"].value, 1)
    7.8
    """
    aims = [(text, 1.0) for text in _texts(minimize)] + [(text, -1.0) for text in _texts(maximize)]
    if not 1 <= len(aims) <= (1 if sweep else 2):
        raise ParameterError(
            "Give one aim, like minimize='usage_rate'. Two give a trade-off, but not in a sweep."
        )
    if confidence is not None and not isinstance(source, Fit):
        raise ParameterError("A confidence needs a fit, which says how uncertain the values are.")
    if confidence is not None and fraction("confidence", confidence) <= 0.5:
        raise ParameterError(f"confidence must be above 0.5, like 0.95, not {confidence}.")
    asked = _Request(
        source, flatten(parameters or {}), request.ranges(choose), aims, _texts(subject_to),
        flatten(define or {}), [steps] if isinstance(steps, Step) else list(steps), cyclic,
        confidence, run, model,
    )  # fmt: skip
    workers, count = Workers(executor), whole_number("points", points, 2, _MOST_POINTS)
    swept = _swept_values(asked, sweep)
    bed, task = asked.task()
    with held_warnings():  # of the points on the way
        found = verified_optimum(task, Goal())
    solves, caveats = task.solves, [*bed.caveats, *optimum.doubts(found)]
    with held_warnings() as caught:
        found.task.warn(found.point)
    results = optimum.results(found)
    caveats += [*caught, *_extrapolations(bed, found, results)]
    notes = optimum.notes(found)
    if bed.fit is not None:
        notes += [f"Of the fit: {text}" for text in bed.fit.warnings]
    curve = pd.DataFrame()
    if swept or aims[1:]:
        items = swept or _trade_off(found, count)
        done = workers.map(_one_more, asked, items, "optima", uuid.uuid4().hex)
        rows = [row for row, _ in done]
        first = swept[0]["name"] if swept else task.aims[1].text
        curve = optimum.curve(rows if swept else [_row(found), *rows], first)
        caveats += [text for _, texts in done for text in texts]
    title = f"Optimum of {bed.model.name}: {'least' if aims[0][1] > 0 else 'most'} {aims[0][0]}"
    caveats = list(dict.fromkeys(caveats))
    return announced(
        Optimum(title, results, curve, (*notes,), (*caveats,), binding=found.prices, solves=solves)
    )


def _texts(given: Any) -> list[str]:
    return list(given) if isinstance(given, list | tuple) else [given]


@dataclass(frozen=True)
class _Request:
    """All that was asked, in a form that another process can take."""

    source: Fit | Model
    parameters: dict[str, Any]
    ranges: dict[str, request.Range]
    aims: list[tuple[str, float]]
    limits: list[str]
    defined: dict[str, Any]
    steps: list[Step]
    is_cyclic: bool
    confidence: float | None
    run: int | str
    model: Model | None
    swept: str = ""

    def task(self) -> tuple[Bed, Task]:
        values = self._first_values() | self.parameters
        time = values.pop("service_time", None)
        whole = self.model or (
            self.source.models[0] if isinstance(self.source, Fit) else self.source
        )
        used = with_values(whole, values)[0] if isinstance(whole, Model) else ()
        further = {
            x: values.pop(x)
            for x in _OF_PRESSURE
            if x in values and x not in used and not is_formula(values[x])
        }
        bed = bed_of(self.source, values, "service_time", self.run, self.model)
        steps = steps_in_time(bed.model, bed.scenario.parameters, self._steps(bed, time))
        is_resized = any(x.rpartition(".")[2] in ("flow", *packing.SIZES) for x in self.ranges)
        if is_resized and steps != self._steps(bed, time):
            raise ParameterError(
                "Bed volumes change with the size and flow that are chosen. Give the durations as "
                "times, choose them too, and add a limit like 'bed_volumes >= 5000'."
            )
        plant = Plant(bed, steps)
        words = Vocabulary(plant, further | self.defined)
        request.refuse_repacking(plant, self.swept)
        choices = [request.choice(plant, name, self.ranges) for name in self.ranges]
        aims = [request.figure(words, text, sign) for text, sign in self.aims]
        limits = request.limits(plant, words, self.limits)
        options = {"is_cyclic": self.is_cyclic, "confidence": self.confidence}
        return bed, Task(plant, words, choices, aims, limits, **options)  # type: ignore[arg-type]

    def _first_values(self) -> dict[str, Any]:
        """What is chosen needs no value, unless that decides how densely a bed is packed."""
        if isinstance(self.source, Fit):
            return {}
        given = {split_name(name)[0] for name in self.parameters}
        missing = [
            x for x in self.ranges if x not in given and "." not in x and x != "service_time"
        ]
        if "sorbent_mass" in given and (sizes := [x for x in missing if x in packing.SIZES]):
            raise ParameterError(
                f"Give the {sizes[0]} of the bed that holds this sorbent_mass. The bed then keeps "
                "its density as its size changes."
            )
        return {name: self.ranges[name][1] for name in missing}

    def _steps(self, bed: Bed, time: Any) -> list[Step]:
        if self.steps and time is not None:
            raise ParameterError("The first step's duration is the service_time. Give only one.")
        if self.steps or bed.model.time is None:
            return self.steps
        if "service_time" in self.ranges:
            time = self.ranges["service_time"][1]
        if time is None:
            raise ParameterError("Give steps or a service_time, or choose the service_time.")
        return [Step(time, name="service")]


def _swept_values(asked: _Request, sweep: Any) -> list[dict[str, Any]]:
    if not sweep:
        return []
    entries = list(sweep.items()) if isinstance(sweep, Mapping) else []
    if len(entries) != 1 or not isinstance(entries[0][1], list | tuple) or not entries[0][1]:
        raise ParameterError("Sweep one name, like sweep={'feed': ['5 mg/L', '10 mg/L']}.")
    ((name, values),) = entries
    if name in asked.ranges:
        raise ParameterError(f"{name} is chosen, so it cannot be swept too.")
    given = [named_quantity(name, value) for value in values]
    unit = given[0].unit
    items = [{"name": name, "value": [value.to(unit), unit]} for value in given]
    _changed(asked, items[0]).task()  # a slip must not come to light only after the first search
    return items


def _changed(asked: _Request, item: Mapping[str, Any]) -> _Request:
    if "name" not in item:
        return asked
    change = {item["name"]: Quantity(*item["value"])}
    if item["name"] in asked.defined:
        return replace(asked, defined=asked.defined | change)
    if item["name"] in packing.SIZES and not isinstance(asked.source, Fit):  # a fit repacks itself
        change = packing.repacked(packing.quantities(asked.parameters), change)[0]
    return replace(asked, parameters=asked.parameters | change, swept=item["name"])


def _trade_off(first: Verified, count: int) -> list[dict[str, Any]]:
    """Levels of the second aim, from where the first is best to its own best."""
    with held_warnings():
        second = verified_optimum(first.task, Goal(aim=1))
    start, end = first.table.aims[1, 0], second.table.aims[1, 0]
    end += (start - end) * 2e-3  # the very end could be missed within the solver's error
    levels = np.geomspace(start, end, count) if start * end > 0 else np.linspace(start, end, count)
    return [{"within": float(level)} for level in levels[1:]]


def _row(found: Verified) -> dict[str, Any]:
    return {name: [x.value, x.unit] for name, x in optimum.results(found).items()}


def _one_more(asked: _Request, item: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """One row of a trade-off or sweep, with its warnings. It is empty where there is no optimum."""
    _, task = _changed(asked, item).task()
    if "name" in item:
        row, where = (
            {item["name"]: item["value"]},
            f"At {item['name']} = {Quantity(*item['value'])}",
        )
    else:
        aim = task.aims[1]
        level = Quantity(task.basis.from_si(item["within"], aim.unit, aim.declared), aim.unit)
        row, where = {aim.text: list(level)}, f"At {aim.text} = {level}"
    try:
        with held_warnings():
            found = verified_optimum(task, Goal(0, item.get("within")))
    except ComputationError as error:
        return row, [f"{where}: {error}"]
    return row | _row(found), [f"{where}: {text}" for text in optimum.doubts(found)]


def _extrapolations(bed: Bed, found: Verified, results: Mapping[str, Any]) -> list[str]:
    if bed.fit is None:
        return []
    si = found.task.values_at(found.point)[0]
    for name in [x.name for x in found.task.choices if x.name in bed.conditions]:
        tested = bed.conditions[name]
        bed = bed.scaled(name, results[name].to(tested.unit) / (tested.value or 1))
    return extrapolations(bed, Service(si.get(duration_name(0), 0.0) / 3600), "h")
