"""From a setup to the problem that an optimiser solves."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np

from eqmodels.data.runs.conditions import overridden
from eqmodels.solvers.estimation.objective import adapting, naming
from eqmodels.solvers.estimation.objective.constraints import read_constraints
from eqmodels.solvers.estimation.objective.experiment import Experiment, Measured
from eqmodels.solvers.estimation.objective.matching import experiments_of
from eqmodels.solvers.estimation.objective.noise import Noise
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.objective.settings import Settings
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.solvers.estimation.objective.unknowns import (
    make_unknown,
    options_by_name,
    placeholder,
    unit_of,
)
from eqmodels.symbolic.basis import basis_of
from eqmodels.symbolic.errors import DataError, InputError, ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import Declaration, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity, parse_unit
from eqmodels.symbolic.values import flatten

_Wanted = dict[str, tuple[Declaration, int | None, dict[str, Any]]]  # by label


def assemble(setup: Setup) -> Problem:
    """Check models, data and values against each other."""
    models = prepared_models(setup)
    wanted = _wanted(setup, models)
    experiments: list[Experiment] = []
    for index, (run, model) in enumerate(zip(setup.comparable_runs, models, strict=True)):
        links, values = {}, setup.values_for(index)
        for place, (declared, owner, options) in enumerate(wanted.values()):
            if owner in (None, index) and _has(model, declared.name):
                unit = options["unit"]
                links[declared.name] = place
                values[declared.name] = Quantity(placeholder(declared, unit), unit)
        numbers = {name: x for name, x in values.items() if not adapting.is_formula(x)}
        numbers = _with_single_step(model, run.steps, numbers)
        try:
            _refuse_slips(model, run.parameters, numbers)
            experiments += experiments_of(index, run, model, numbers, links)
        except InputError as error:
            where = f"Run {setup.run_names[index]}: " if len(models) > 1 else ""
            raise type(error)(f"{where}{error}") from None
    unknowns = []
    for place, (label, (declared, owner, options)) in enumerate(wanted.items()):
        basis = next(e for e in experiments if place in e.links.values()).predictor.binding.basis
        unknowns.append(make_unknown(label, declared, owner, options, basis))
    noise = _noise([m for e in experiments for m in e.measured], setup.settings)
    constraints = read_constraints(setup.constraints, experiments)
    return Problem(setup, tuple(unknowns), tuple(experiments), noise, constraints)


def prepared_models(setup: Setup) -> list[Model]:
    """Each run's model with the formulas written in, once every value is known to be used."""
    prepared = [
        adapting.with_values(model, setup.values_for(i), [*run.columns, *(setup.estimate or ())])
        for i, (model, run) in enumerate(zip(setup.models, setup.runs, strict=True))
    ]
    for name in () if setup.is_part else setup.parameters:
        if not any(naming.uses(model, name) or name in used for model, used in prepared):
            prepared[0][0].named(name)
            raise ParameterError(f"{name} is not a parameter of the model, so it takes no value.")
    return [model for model, _ in prepared]


def _has(model: Model, name: str) -> bool:
    """Whether this very name is one parameter of the model."""
    return any(x.declaration.name == name for x in (*model.parameters, *model.inputs))


def _with_single_step(model: Model, steps: Any, values: dict[str, Any]) -> dict[str, Any]:
    """To a formula, a run of one step is a run under that step's conditions."""
    if model.is_dynamic or len(steps) != 1:
        return values
    return overridden(values, flatten(steps[0].values))


def _refuse_slips(model: Model, conditions: Mapping[str, Any], values: Mapping[str, Any]) -> None:
    """A run may state conditions that this model ignores, but not misspell one that it uses."""
    given = {split_name(name)[0] for name in values}
    open_names = {x.declaration.base_name for x in (*model.parameters, *model.inputs)} - given
    for name in conditions:
        close = difflib.get_close_matches(split_name(name)[0], sorted(open_names), 1, 0.88)
        if close and not naming.uses(model, name):
            raise ParameterError(f"{model.name} does not use {name!r}. Did you mean {close[0]!r}?")


def _wanted(setup: Setup, models: list[Model]) -> _Wanted:
    """What to estimate. A value that is also given is where the search starts."""
    estimate = setup.estimate or {name: {} for name in without_value(setup, models)}
    if not estimate:
        raise ParameterError("Every parameter has a value. Say which of them to estimate.")
    by_name: dict[str, tuple[Declaration, dict[str, Any]]] = {}
    for name, options in sorted(estimate.items(), key=lambda item: "[" in item[0]):
        atoms = [atom for model in models if name in model for atom in model.named(name)]
        if name in setup.parameters and adapting.is_formula(setup.parameters[name]):
            raise ParameterError(
                f"{name} is given by a formula. Estimate that formula's constants."
            )
        for atom in atoms or models[0].named(name):
            declared = atom.declaration
            if declared.kind not in ("parameter", "input"):
                raise ParameterError(f"{name} is a {declared.kind}, so it cannot be estimated.")
            earlier = by_name.get(declared.name, (declared, {}))
            by_name[declared.name] = earlier[0], earlier[1] | dict(options)
    wanted: _Wanted = {}
    for name, (declared, options) in by_name.items():
        runs = [index for index, model in enumerate(models) if _has(model, name)]
        stated = {index: _stated(setup, index, declared) for index in runs}
        # With one component, a result keeps the name under which it was asked for.
        is_sole = len({component for model in models for component in model.components}) == 1
        shown = declared.base_name if is_sole and name not in estimate else name
        if options.get("per_run"):
            for index in runs:
                label = f"{shown}@{setup.run_names[index]}"
                wanted[label] = declared, index, _starting(name, options, stated[index])
        elif len(set(map(str, stated.values()))) > 1:
            raise ParameterError(
                f"{name} is estimated for all runs, but the runs state different values of it. "
                "Remove those, or estimate it with per_run = true."
            )
        else:
            wanted[shown] = declared, None, _starting(name, options, stated[runs[0]])
    basis = _solute_basis(setup)
    return {
        label: (declared, run, options | {"unit": unit_of(declared, options, basis)})
        for label, (declared, run, options) in wanted.items()
    }


def _solute_basis(setup: Setup) -> str | None:
    """How estimates count the solute, where the data have one basis and no way to another."""
    tables = [setup.values_for(index) for index in range(len(setup.runs))]
    if any(split_name(name)[0] in naming.PROPERTIES for table in tables for name in table):
        return None
    units = [column.unit for run in setup.runs for column in run.columns.values()]
    feeds = [x for table in tables for name, x in table.items() if split_name(name)[0] == "feed"]
    units += [
        (x if isinstance(x, Series) else parse_quantity(x)).unit
        for x in feeds
        if not adapting.is_formula(x)
    ]
    bases = {basis_of(unit) for unit in units if parse_unit(unit).solute_power}
    return bases.pop() if len(bases) == 1 else None


def _stated(setup: Setup, index: int, declared: Declaration) -> Any:
    run, names = setup.runs[index], (declared.name, declared.base_name)
    values = setup.values_for(index)
    value = next((values[name] for name in names if name in values), None)
    in_steps = any(name in flatten(step.values) for step in run.steps for name in names)
    if isinstance(value, Series) or in_steps or any(name in run for name in names):
        raise ParameterError(
            f"{declared.name} varies within run {setup.run_names[index]}, so it cannot be "
            "estimated. Multiply it by a new parameter, and estimate that."
        )
    return value


def _starting(name: str, options: dict[str, Any], stated: Any) -> dict[str, Any]:
    if stated is None or "start" in options:
        return options
    return options | options_by_name({name: {"start": stated}})[name]


def without_value(setup: Setup, models: list[Model]) -> list[str]:
    """The parameters, other than operating conditions, that nothing gives a value."""
    names: dict[str, None] = {}
    for index, model in enumerate(models):
        run = setup.runs[index]
        given = {*setup.values_for(index), *run.columns}
        given |= {name for step in run.steps for name in flatten(step.values)}
        for declared in (atom.declaration for atom in model.parameters):
            is_open = not declared.known and declared.default is None
            if is_open and not given & {declared.name, declared.base_name}:
                names[declared.name] = None
    return sorted(names)


def _noise(measured: list[Measured], settings: Settings) -> Noise:
    columns = [each.column for each in measured]
    observed = np.concatenate([column.values for column in columns])
    censored = np.concatenate([column.censored for column in columns])
    weighting = settings.weighting or _natural_weighting(measured)
    shape = np.ones(len(observed))
    if weighting == "relative":
        shape = np.abs(observed)
    elif weighting == "deviation":
        shape = np.concatenate([_deviations(each) for each in measured])
    if unusable := int(np.sum(~(shape > 0))):
        what = "values are 0" if weighting == "relative" else "standard deviations are 0 or missing"
        raise DataError(
            f"{unusable} {what}, so those points cannot be weighted. Correct or remove them, or "
            "use weighting = 'absolute'."
        )
    if censored.all():
        raise DataError("Every value is below its detection limit, so there is nothing to fit.")
    kinds = [(m.name, m.column.unit) if weighting == "balanced" else None for m in measured]
    places = [list(dict.fromkeys(kinds)).index(kind) for kind in kinds]
    group = np.repeat(places, [len(column) for column in columns])
    return Noise.guess(observed, censored, shape, group, weighting, settings.loss)


def _deviations(measured: Measured) -> np.ndarray:
    """A value below the limit needs no deviation of its own: it takes the smallest stated."""
    column = measured.column
    if column.deviations is None:
        return np.full(len(column), np.nan)
    usable = column.deviations > 0
    smallest = column.deviations[usable].min() if usable.any() else np.nan
    return np.where(column.censored & ~usable, smallest, column.deviations)


def _natural_weighting(measured: list[Measured]) -> str:
    if all((_deviations(each) > 0).all() for each in measured):
        return "deviation"
    kinds = {(split_name(m.name)[0], repr(parse_unit(m.column.unit))) for m in measured}
    return "absolute" if len(kinds) == 1 else "balanced"
