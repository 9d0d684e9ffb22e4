"""Which numbers a fit estimates: those asked for, and those stated with a deviation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from eqmodels.solvers.estimation.objective import adapting, instrument, naming
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.solvers.estimation.objective.unknowns import options_by_name, unit_of
from eqmodels.symbolic.basis import basis_of
from eqmodels.symbolic.errors import ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import Declaration, split_name
from eqmodels.symbolic.units import parse_quantity, parse_unit, stated_deviation
from eqmodels.symbolic.values import flatten


@dataclass(frozen=True)
class Wanted:
    """One number to estimate, and the runs that it holds for."""

    declared: Declaration
    runs: tuple[int, ...]
    options: Mapping[str, Any]
    is_per_run: bool = False


def wanted_of(setup: Setup, models: list[Model]) -> dict[str, Wanted]:
    """By label. A value that is also given is where the search starts."""
    estimate = setup.estimate or {name: {} for name in without_value(setup, models)}
    if setup.estimate and all(instrument.is_setting(models[0], name) for name in estimate):
        estimate = {name: {} for name in without_value(setup, models)} | dict(estimate)
    if not estimate:
        raise ParameterError("Every parameter has a value. Say which of them to estimate.")
    is_sole = len({component for model in models for component in model.components}) == 1
    wanted: dict[str, Wanted] = {}
    asked = _asked(setup, models, estimate)
    for name, (declared, options) in asked.items():
        runs = tuple(index for index, model in enumerate(models) if _has(model, name))
        stated = {index: _stated(setup, index, declared) for index in runs}
        # With one component, a result keeps the name under which it was asked for.
        shown = declared.base_name if is_sole and name not in estimate else name
        if options.get("per_run"):
            for index in runs:
                own = Wanted(declared, (index,), _starting(name, options, stated[index]), True)
                wanted[f"{shown}@{setup.run_names[index]}"] = own
        elif len(set(map(str, stated.values()))) > 1:
            raise ParameterError(
                f"{name} is estimated for all runs, but the runs state different values of it. "
                "Remove those, or estimate it with per_run = true."
            )
        else:
            wanted[shown] = Wanted(declared, runs, _starting(name, options, stated[runs[0]]))
    for each in _uncertain(setup, models):
        if each.declared.name not in asked:
            shown = each.declared.base_name if is_sole else each.declared.name
            wanted[f"{shown}@{setup.run_names[each.runs[0]]}" if each.is_per_run else shown] = each
    basis = _solute_basis(setup)
    return {
        label: replace(x, options={**x.options, "unit": unit_of(x.declared, x.options, basis)})
        for label, x in wanted.items()
    }


def _has(model: Model, name: str) -> bool:
    """Whether this very name is one parameter of the model, or of its instrument."""
    names = [x.declaration.name for x in (*model.parameters, *model.inputs)]
    return name in names or instrument.is_setting(model, name)


def _asked(
    setup: Setup, models: list[Model], estimate: Mapping[str, Mapping[str, Any]]
) -> dict[str, tuple[Declaration, dict[str, Any]]]:
    """By full name. A component's own options come after those for all components."""
    by_name: dict[str, tuple[Declaration, dict[str, Any]]] = {}
    for name, options in sorted(estimate.items(), key=lambda item: "[" in item[0]):
        if name in setup.parameters and adapting.is_formula(setup.parameters[name]):
            raise ParameterError(
                f"{name} is given by a formula. Estimate that formula's constants."
            )
        atoms = [atom for model in models if name in model for atom in model.named(name)]
        if not atoms and instrument.is_setting(models[0], name):
            declared = instrument.declare(name, _usual_unit(setup, name))
            stated = _starting(name, dict(options), _stated(setup, 0, declared))
            by_name[name] = instrument.declare(name, unit_of(declared, stated, None)), dict(options)
            continue
        for atom in atoms or models[0].named(name):
            declared = atom.declaration
            if declared.kind not in ("parameter", "input"):
                raise ParameterError(f"{name} is a {declared.kind}, so it cannot be estimated.")
            earlier = by_name.get(declared.name, (declared, {}))
            by_name[declared.name] = earlier[0], earlier[1] | dict(options)
    return by_name


def _usual_unit(setup: Setup, name: str) -> str:
    """Of a setting of the instrument: that of the first run's columns."""
    run = setup.comparable_runs[0]
    time = run["time"].unit if "time" in run else ""
    reading = run[run.measured[0]].unit if run.measured else ""
    drift = f"{reading or 1}/{time}" if time else reading
    return {"baseline": reading, "drift": drift, "dead_volume": "mL"}.get(split_name(name)[0], time)


def _uncertain(setup: Setup, models: list[Model]) -> Iterator[Wanted]:
    """A value like `50 ± 1.5 mg/L` is estimated, with that as its prior.

    A run's own value has an error of its own. One among the parameters has one for all its runs.
    """
    found: dict[tuple[str, int | None], Wanted] = {}
    for index, model in enumerate(models):
        values = setup.values_for(index)
        for name in (name for name, value in values.items() if stated_deviation(value)):
            is_own = name in setup.runs[index].parameters and len(models) > 1
            for declared in _declarations(model, name, parse_quantity(values[name]).unit):
                if declared.name == name or declared.name not in values:
                    options = _starting(declared.name, {}, _stated(setup, index, declared))
                    key = declared.name, index if is_own else None
                    runs = (*found[key].runs, index) if key in found else (index,)
                    found[key] = Wanted(declared, runs, options, is_own)
    yield from found.values()


def _declarations(model: Model, name: str, unit: str) -> list[Declaration]:
    if name in model:
        return [x.declaration for x in model.named(name) if _has(model, x.declaration.name)]
    is_feed = split_name(name)[0] == "feed" and not model.is_dynamic
    return [instrument.declare(name, unit)] if is_feed or instrument.is_setting(model, name) else []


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
    """The options with a stated value as the start, and as the prior if it has a deviation."""
    if stated is None:
        return options
    implied = {} if "start" in options else {"start": stated}
    if (deviation := stated_deviation(stated)) and "prior_sd" not in options:
        implied |= {"prior_mean": stated, "prior_sd": (deviation, parse_quantity(stated).unit)}
    return options | options_by_name({name: implied})[name]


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
