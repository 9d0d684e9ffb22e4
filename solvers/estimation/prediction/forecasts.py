"""From a fit to predictions under its own conditions and under new ones."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import casadi
import numpy as np
import pandas as pd
from scipy import optimize

from eqmodels.data.runs.conditions import overridden
from eqmodels.data.runs.plain import decode_values, describe, encode_values
from eqmodels.solvers.estimation.fitted.covariance import Interval
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective import adapting, naming
from eqmodels.solvers.estimation.objective.arithmetic import (
    declare_expression,
    in_parameters,
    lowered,
)
from eqmodels.solvers.estimation.objective.constraints import symbolic_values
from eqmodels.solvers.estimation.objective.experiment import Experiment
from eqmodels.solvers.estimation.objective.predictor import Points
from eqmodels.solvers.estimation.objective.settings import MOST_JOBS, fraction
from eqmodels.solvers.estimation.prediction.evidence import Evidence, Scatter
from eqmodels.solvers.estimation.prediction.scenario import Scenario, bands_of, points_of
from eqmodels.solvers.formulas.units import argument_array
from eqmodels.symbolic.errors import ComputationError, ParameterError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, parse_quantity
from eqmodels.symbolic.values import flatten

_CURVE_POINTS = 201


def _experiments_of(fit: Fitted, run: int | str) -> list[Experiment]:
    index = fit.problem.setup.run_index(run)
    return [each for each in fit.problem.experiments if each.run == index]


def _measured_points(experiment: Experiment) -> Points:
    """Under the names of the run's columns. Breakthrough times stand for the curve through them."""
    first, predictor = experiment.measured[0], experiment.predictor
    if first.thresholds is not None:
        name = naming.usual_name(predictor.model, predictor.model.independent[0])
        times = np.concatenate([each.column.values for each in experiment.measured])
        return {name: (np.r_[0, times, 1.3 * times.max()], first.column.unit)}
    available = [name for each in experiment.measured for name in each.arguments]
    points = {}
    for atom in predictor.model.independent:
        name = naming.column_for(predictor.model, atom, available, otherwise=atom.declaration.name)
        points[name] = predictor.points[atom.declaration.name]
        if experiment.instrument is not None and experiment.instrument.grid is not None:
            points[name] = experiment.instrument.times, points[name][1]
    return points


def _scatter(fit: Fitted, rows: slice) -> Scatter:
    """Of further measurements like those of one series."""
    noise, deviations, values = fit.problem.noise, fit.deviations[rows], fit.predicted[rows]
    ratios = fit.errors.structure.terms.get("proportional") if fit.errors else None
    if ratios is not None and ratios[1:].any():
        order = np.argsort(values)
        return Scatter(0.0, table=(values[order], deviations[order]))
    if ratios is not None:
        parts = optimize.nnls(np.column_stack([values**2, values**0]), deviations**2)[0]
        return Scatter(float(np.sqrt(parts[0])), 0.0, floor=float(np.sqrt(parts[1])))
    if noise.weighting == "relative":
        return Scatter(float(deviations[0] / noise.shape[rows][0]), float(noise.shape[rows].min()))
    return Scatter(float(np.median(deviations)))


def _evidence(fit: Fitted, experiment: Experiment) -> Evidence:
    points = dict(_measured_points(experiment))
    varying = [name for name, (numbers, _) in points.items() if np.ptp(numbers)]
    if len(varying) == 1:
        numbers, unit = points[varying[0]]
        first = 0.0 if experiment.predictor.is_dynamic else numbers.min()
        points = {name: (x[:1], own) for name, (x, own) in points.items()}
        points[varying[0]] = np.linspace(first, numbers.max(), _CURVE_POINTS), unit
    horizon = [(2 * float(numbers.max()), unit) for numbers, unit in points.values()]
    units, scatters = dict(experiment.predictor.units), {}
    for each, measured, rows in fit.problem.series():
        if each is experiment and measured.thresholds is None:
            units[measured.output] = (measured.raw or measured.column).unit
            side = None if measured.raw is None else adapting.transformation_of(experiment.model)
            scatters[measured.output] = replace(_scatter(fit, rows), side=side)
    is_curve = len(horizon) == 1 and horizon[0][0] > 0
    instrument = None if experiment.measured[0].thresholds is not None else experiment.instrument
    links, until = experiment.links, horizon[0] if is_curve else None
    return Evidence(fit.x, fit.covariance, links, points, until, units, scatters, instrument)


def _as_run(fit: Fitted, experiment: Experiment) -> Scenario:
    """The scenario of one experiment as it was run."""
    setup, unknowns = fit.problem.setup, fit.problem.unknowns
    model, steps = setup.models[experiment.run], experiment.predictor.steps
    own = setup.values_for(experiment.run)
    used = adapting.with_values(model, own | dict(experiment.values))[1]
    values = {name: own[name] for name in used if name in own}
    values |= {k: v for k, v in experiment.values.items() if naming.uses(experiment.model, k)}
    values |= {k: Quantity(float(fit.x[i]), unknowns[i].unit) for k, i in experiment.links.items()}
    accuracy = setup.settings.accuracy
    return Scenario(model, values, steps, accuracy=accuracy, evidence=_evidence(fit, experiment))


def scenario(
    fit: Fitted,
    conditions: Mapping[Any, Any],
    run: int | str,
    steps: Sequence[Step] | None,
    model: Model | None,
) -> Scenario:
    """See `Fit.scenario`."""
    experiments, changes = _experiments_of(fit, run), flatten(conditions)
    for name in experiments[0].own_conditions:
        is_set = {name, split_name(name)[0]} & changes.keys()
        if not is_set and len({each.values[name] for each in experiments}) > 1:
            raise ParameterError(f"{name} differs between the rows of that run. Give its value.")
    base = _as_run(fit, experiments[0])
    values, evidence = overridden(base.parameters, changes), base.evidence
    if model is None:
        model, steps = base.model, _with_changes(base.steps, changes) if steps is None else steps
    else:
        model = model if model.components else model.for_components(base.model.components)
        evidence = replace(evidence, points={}, horizon=None)
    prepared, used = adapting.with_values(model, values)
    balanced = adapting.through_mass_balance(prepared, [*evidence.points, *values])
    for name in changes:
        is_argument = name in balanced and balanced.named(name)[0] in balanced.independent
        if not (name in used or naming.takes(prepared, name) or is_argument):
            raise ParameterError(
                f"{prepared.name} does not depend on {name}, so it cannot predict a change of it. "
                + suggestion(name, [x.declaration.base_name for x in prepared.parameters])
            )
    values = {k: v for k, v in values.items() if k in used or naming.uses(prepared, k)}
    links = {
        name: place
        for name, place in evidence.links.items()
        if name in prepared and not {name, split_name(name)[0]} & changes.keys()
    }
    points = {name: x for name, x in evidence.points.items() if name not in changes}
    evidence = replace(evidence, links=links, points=points, instrument=None)
    evidence = evidence.with_uncertain(
        {
            atom.declaration.name: value
            for name, value in changes.items()
            if name in prepared and naming.takes(prepared, name)
            for atom in prepared.named(name)
        }
    )
    return Scenario(model, values, tuple(steps or ()), accuracy=base.accuracy, evidence=evidence)


def _with_changes(steps: Sequence[Step], changes: Mapping[str, Any]) -> Sequence[Step]:
    """A step's own value would hide a change."""
    own = [flatten(step.values) for step in steps]
    names = {split_name(name)[0] for values in own for name in values}
    hidden = {name: x for name, x in changes.items() if split_name(name)[0] in names}
    if hidden and len(steps) > 1:
        raise ParameterError(f"The run's steps set {min(hidden)}. Give new steps to change it.")
    return [replace(steps[0], values=overridden(own[0], hidden))] if hidden else steps


def curves(fit: Fitted, at: Any, level: float, draws: np.ndarray | None = None) -> pd.DataFrame:
    """See `Fit.predict`. With `draws` of the estimates, the bands are theirs."""
    parts = []
    units: dict[str, str] = {}
    for experiment in fit.problem.experiments:
        case = _as_run(fit, experiment)
        part = case.predict(at, level=level) if draws is None else bands_of(case, at, draws, level)
        part.insert(0, "run", fit.problem.setup.run_names[experiment.run])
        part.insert(1, "conditions", experiment.label)
        parts.append(part)
        units |= part.attrs["units"]
    table = pd.concat(parts, ignore_index=True)
    table.attrs["units"] = units
    return table


def derived(fit: Fitted, given: Any, unit: str | None, run: int | str, level: float) -> Interval:
    """See `Fit.derived`."""
    experiment = _experiments_of(fit, run)[0]
    expression = in_parameters(given, experiment.model)
    declared = declare_expression(expression)
    unit = declared.unit if unit is None else unit
    x = casadi.SX.sym("x", len(fit.x))
    si = lowered(expression, symbolic_values(experiment, x))
    value = experiment.predictor.binding.basis.from_si(si, unit, declared)
    number, gradient = casadi.Function("derived", [x], [value, casadi.gradient(value, x)])(fit.x)
    return fit.covariance.interval(float(number), gradient.full().ravel(), unit, level)


def _candidates(conditions: Any) -> list[dict[str, Any]]:
    """From a list of sets of conditions, or from lists of values to combine."""
    if isinstance(conditions, Mapping):
        lists = {
            k: v if isinstance(v, list) else _each_of(k, v) for k, v in flatten(conditions).items()
        }
        combined = itertools.islice(itertools.product(*lists.values()), MOST_JOBS + 1)
        conditions = [dict(zip(lists, values, strict=True)) for values in combined]
    is_list = isinstance(conditions, list | tuple) and 0 < len(conditions) <= MOST_JOBS
    if not is_list or not all(isinstance(each, Mapping) for each in conditions):
        raise ParameterError(
            f"Give up to {MOST_JOBS} sets of conditions, like {{'flow': ['5 mL/min', '9 mL/min']}}."
        )
    return [encode_values(each) for each in conditions]


def _each_of(name: str, given: Any) -> list[Any]:
    numbers, unit = argument_array(name, given)
    return [Quantity(x, unit) for x in numbers.tolist()]


def _labels(candidate: Mapping[str, Any]) -> dict[str, str]:
    return {name: describe(value) for name, value in decode_values(candidate).items()}


def _breakthroughs(fit: Fitted, item: list[Any]) -> list[dict[str, Any]]:
    candidate, threshold, run, level = item
    case, rows = scenario(fit, decode_values(candidate), run, None, None), []
    for component in case.model.components or [None]:
        row: dict[str, Any] = {"component": component} if component else {}
        try:
            found = case.breakthrough_time(threshold, component, level=level)._asdict()
            rows.append(row | {k: v for k, v in found.items() if k != "level"} | {"note": ""})
        except ComputationError as error:
            rows.append(row | {"value": np.nan, "note": str(error)})
    return rows


def sweep(
    fit: Fitted, conditions: Any, threshold: Any, run: int | str, level: float, workers: Workers
) -> pd.DataFrame:
    """See `Fit.sweep`."""
    candidates, (value, unit) = _candidates(conditions), parse_quantity(threshold)
    items = [[each, f"{value!r} {unit}", run, fraction("level", level)] for each in candidates]
    results = workers.map(_breakthroughs, fit, items, "sweep", fit.identity)
    pairs = zip(candidates, results, strict=True)
    return pd.DataFrame([_labels(each) | row for each, rows in pairs for row in rows])


def _gain(fit: Fitted, item: list[Any]) -> dict[str, Any]:
    candidate, at, run = item
    try:
        case = scenario(fit, decode_values(candidate), run, None, None)
        bits, covariance = case.information({name: tuple(x) for name, x in at.items()})
    except ComputationError as error:
        return {"bits": np.nan, "note": str(error)}
    names = [f"stderr of {name}" for name in fit.problem.names]
    return {"bits": bits, **dict(zip(names, covariance.stderr.tolist(), strict=False)), "note": ""}


def next_experiments(
    fit: Fitted, conditions: Any, at: Any, run: int | str, workers: Workers
) -> pd.DataFrame:
    """See `Fit.next_experiments`."""
    candidates, experiment = _candidates(conditions), _experiments_of(fit, run)[0]
    points = _measured_points(experiment) if at is None else points_of(_as_run(fit, experiment), at)
    items = [
        [each, {k: [x.tolist(), unit] for k, (x, unit) in points.items() if k not in each}, run]
        for each in candidates
    ]
    results = workers.map(_gain, fit, items, "candidates", fit.identity)
    table = pd.DataFrame(
        [_labels(each) | row for each, row in zip(candidates, results, strict=True)]
    )
    return table.sort_values("bits", ascending=False, kind="stable", ignore_index=True)
