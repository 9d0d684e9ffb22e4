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
    placeholder,
)
from eqmodels.solvers.estimation.objective.wanted import wanted_of
from eqmodels.symbolic.errors import DataError, InputError, ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, parse_unit
from eqmodels.symbolic.values import flatten


def assemble(setup: Setup) -> Problem:
    """Check models, data and values against each other."""
    models = prepared_models(setup)
    wanted = wanted_of(setup, models)
    experiments: list[Experiment] = []
    for index, (run, model) in enumerate(zip(setup.comparable_runs, models, strict=True)):
        links, values = {}, setup.values_for(index)
        for place, each in enumerate(wanted.values()):
            if index in each.runs:
                name, unit = each.declared.name, each.options["unit"]
                links[name] = place
                if each.declared.base_name != "feed" or name in model:  # else it scales the output
                    values[name] = Quantity(placeholder(each.declared, unit), unit)
        numbers = {name: x for name, x in values.items() if not adapting.is_formula(x)}
        numbers = _with_single_step(model, run.steps, numbers)
        try:
            _refuse_slips(model, run.parameters, numbers)
            experiments += experiments_of(index, run, model, numbers, links)
        except InputError as error:
            where = f"Run {setup.run_names[index]}: " if len(models) > 1 else ""
            raise type(error)(f"{where}{error}") from None
    unknowns = []
    for place, (label, each) in enumerate(wanted.items()):
        basis = next(e for e in experiments if place in e.places).predictor.binding.basis
        owner = each.runs[0] if each.is_per_run else None
        unknowns.append(make_unknown(label, each.declared, owner, each.options, basis))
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
