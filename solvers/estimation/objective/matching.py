"""A run's rows, matched with a model's arguments and outputs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eqmodels.data.runs.column import Column
from eqmodels.data.runs.conditions import overridden
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.runs.run import Run
from eqmodels.solvers.estimation.objective import adapting, naming
from eqmodels.solvers.estimation.objective.arithmetic import declare_expression
from eqmodels.solvers.estimation.objective.crossing import search_times
from eqmodels.solvers.estimation.objective.experiment import Experiment, Measured
from eqmodels.solvers.estimation.objective.instrument import Instrument
from eqmodels.solvers.estimation.objective.predictor import Predictor
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import declared_in, join_name, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity, parse_unit

_HORIZON = 2.0  # breakthrough is looked for until this many times the last measured time


def experiments_of(
    index: int, run: Run, model: Model, values: Mapping[str, Any], links: Mapping[str, int]
) -> Iterator[Experiment]:
    """One experiment for each set of conditions among the rows."""
    adapted = adapting.through_mass_balance(model, [*run.columns, *values])
    outputs = _responses(adapted, run, balanced=adapted is not model)
    rows = np.any([~np.isnan(run[name].values) for name in outputs], axis=0)
    if not rows.any():
        raise DataError(f"There are no values of {', '.join(outputs)}.")
    conditions = {
        setting: run[name]
        for name in run.columns
        if name not in outputs and (setting := _condition(adapted, name))
    }
    if "threshold" in values and (setting := _condition(adapted, "threshold")):
        values = {**values, setting: values["threshold"]}
    for name, column in conditions.items():
        _require_values(name, column.take(rows))
    table = np.column_stack([np.zeros(len(run)), *(c.values for c in conditions.values())])
    for key in dict.fromkeys(map(tuple, table[rows])):
        own = {
            k: Quantity(x, c.unit) for x, (k, c) in zip(key[1:], conditions.items(), strict=True)
        }
        chosen = rows & (table == key).all(axis=1)
        columns = {name: column.take(chosen) for name, column in run.columns.items()}
        present = {k: v for k, v in outputs.items() if not np.isnan(columns[k].values).all()}
        merged = overridden(values, own)
        match = _times if _has_times(present) else _points
        predictor, measured = match(adapted, run, merged, columns, present)
        of_model = {name: place for name, place in links.items() if name in model}
        others = {name: place for name, place in links.items() if name not in model}
        instrument = Instrument.of(adapted, merged, others)
        if instrument is not None:
            instrument, predictor = _with_instrument(instrument, predictor, measured, merged)
        yield Experiment(
            index, model, merged, predictor, measured, of_model, tuple(own), instrument
        )


def _with_instrument(
    instrument: Instrument,
    predictor: Predictor,
    measured: tuple[Measured, ...],
    values: Mapping[str, Any],
) -> tuple[Instrument, Predictor]:
    """The instrument at the run's times, and a predictor at the times that it needs."""
    first, model = measured[0], predictor.model
    if first.raw is not None:
        return instrument.without_time(()), predictor
    if first.thresholds is not None:
        instrument = instrument.without_time(("delay", "dead_volume"))
        return replace(instrument, time_unit=first.column.unit), predictor
    if len(predictor.points) != 1 or not first.arguments.keys() & {*AXES, str(model.time)}:
        return instrument.without_time(("baseline",)), predictor
    ((argument, (times, unit)),) = predictor.points.items()
    instrument = instrument.over(times, unit)
    if instrument.grid is not None:
        points = {argument: (instrument.grid, unit)}
        predictor = Predictor(model, values, points, predictor.units, predictor.steps)
    return instrument, predictor


def _condition(model: Model, column: str) -> str | None:
    """The value that a column sets for its rows."""
    if column == "threshold":
        return "breakthrough_fraction" if "breakthrough_fraction" in model else None
    return column if naming.takes(model, column) or split_name(column)[0] == "feed" else None


def _has_times(outputs: Mapping[str, str]) -> bool:
    return any(k.startswith("breakthrough_time") and "outlet" in v for k, v in outputs.items())


def _responses(model: Model, run: Run, balanced: bool) -> dict[str, str]:
    """The output for each measured column."""
    arguments = [x.declaration.name for x in model.independent]
    found = {k: output for k in run.columns if (output := naming.output_for(model, k))}
    if run.kind == "breakthrough_times" and not found:
        for name in run.measured:
            named = (join_name(x, split_name(name)[1]) for x in ("service_time", "relative_outlet"))
            if output := next(filter(None, (naming.output_for(model, x) for x in named)), None):
                found[name] = output
    if balanced:  # loading and concentration are then one measurement
        found = {k: v for k, v in found.items() if k in run.measured} or found
    if not found and len(model.outputs) == 1 == len(run.measured) and naming.is_unitless(model):
        found = {run.measured[0]: next(iter(model.outputs))}
    found = {name: output for name, output in found.items() if name not in arguments}
    for name in run.measured:
        is_unmatched = split_name(name)[0] in {split_name(k)[0] for k in (*found, *model.outputs)}
        if name not in found and is_unmatched:
            raise DataError(
                f"{model.name} does not predict {name}. Its outputs are {', '.join(model.outputs)}."
            )
    if not found:
        raise DataError(
            f"{model.name} predicts {', '.join(model.outputs)}, but the columns are "
            f"{', '.join(run.columns)}. Name the measured column after an output."
        )
    for name in list(found):  # the same readings twice would count twice
        if name.startswith("relative_outlet") and name.removeprefix("relative_") in found:
            del found[name]
    return found


def _require_values(name: str, column: Column) -> None:
    if gaps := int(np.isnan(column.values).sum()):
        raise DataError(f"{gaps} measured rows have no {name}. Fill in or remove them.")
    if column.censored.any():
        raise DataError(
            f"{name} is below a detection limit, so it cannot be an argument. Remove those rows."
        )


def _constant(value: Any, length: int) -> Column:
    number, unit = parse_quantity(value)
    return Column(np.full(length, number), unit)


def _points(
    model: Model,
    run: Run,
    values: Mapping[str, Any],
    columns: dict[str, Column],
    outputs: Mapping[str, str],
) -> tuple[Predictor, tuple[Measured, ...]]:
    length = len(next(iter(columns.values())))
    time = model.time if run.kind == "breakthrough" else None
    if time is not None and time.declaration.unit and time.name not in columns:
        run["time"]  # says what is missing, if it is
    available = [*(name for name in columns if name not in outputs), *values]
    names = {x.declaration.name: naming.column_for(model, x, available) for x in model.independent}
    given = {
        k: columns[k] if k in columns else _constant(values[k], length) for k in names.values()
    }
    explicit = model.explicit() or {}
    measured = []
    for name, output in outputs.items():
        positions = np.flatnonzero(~np.isnan(columns[name].values))
        used = declared_in([explicit[output]]) if output in explicit else model.independent
        needed = [names[x.declaration.name] for x in model.independent if x in used]
        arguments = {k: given[k].take(positions) for k in needed or given}
        for each in needed:
            _require_values(each, arguments[each])
        beside = {k: each.take(positions) for k, each in _beside(name, columns).items()}
        column = columns[name].take(positions)
        measured.append(Measured(name, output, column, positions, arguments, beside=beside))
    # A gap that is left is in an argument on which that row's output does not depend.
    points = {k: (np.nan_to_num(given[v].values), given[v].unit) for k, v in names.items()}
    units = {m.output: m.column.unit for m in measured}
    predictor = Predictor(model, values, points, units, run.steps if model.is_dynamic else ())
    if len(run.steps) > 1 and not model.is_dynamic:
        raise DataError(f"{model.name} is a formula, so it cannot follow a sequence of steps.")
    if (side := adapting.transformation_of(model)) is None:
        return predictor, tuple(measured)
    (only,) = measured
    changed = _transformed(only, side, predictor)
    units = {only.output: changed.column.unit}
    return Predictor(adapting.transformed(model), values, points, units), (changed,)


def _beside(name: str, columns: Mapping[str, Column]) -> dict[str, Column]:
    base_name, component = split_name(name)
    names = {"replicate": "replicate"}
    if base_name == "loading":
        names["concentration"] = join_name("concentration", component)
    return {role: columns[each] for role, each in names.items() if each in columns}


def _transformed(measured: Measured, side: Any, predictor: Predictor) -> Measured:
    column = measured.column
    zero, one = predictor.output_in_si(measured.output, np.array([0.0, 1.0]))[1]
    values, slopes = adapting.transform(side, zero + (one - zero) * column.values)
    if (slopes[column.censored] < 0).any():
        raise DataError(
            f"{side} falls as {measured.name} rises, so it cannot take censored values."
        )
    unit = declare_expression(side).unit
    scale = parse_unit(unit).scale
    stretch = np.abs(slopes) * (one - zero) / scale
    deviations = None if column.deviations is None else column.deviations * stretch
    changed = Column(values / scale, unit, deviations, column.censored)
    return replace(measured, name=str(side), column=changed, raw=column, stretch=stretch)


def _times(
    model: Model,
    run: Run,
    values: Mapping[str, Any],
    columns: dict[str, Column],
    outputs: Mapping[str, str],
) -> tuple[Predictor, tuple[Measured, ...]]:
    length, unit = len(columns[next(iter(outputs))]), columns[next(iter(outputs))].unit
    if "threshold" not in columns and "threshold" not in values:
        raise DataError("Breakthrough times need their threshold, like threshold = '5 %'.")
    if len(model.independent) != 1:
        raise DataError(f"{model.name} is not a function of time alone, so it has no breakthrough.")
    level = columns.get("threshold") or _constant(values["threshold"], length)
    is_share = not parse_unit(level.unit).dimension
    measured = []
    for name, output in outputs.items():
        rows = np.flatnonzero(~np.isnan(columns[name].values))
        own, times = level.take(rows), columns[name].take(rows)
        _require_values("threshold", own)
        thresholds = own.to("") if is_share else own.values
        if (thresholds <= 0).any() or (is_share and (thresholds >= 1).any()):
            raise DataError("A threshold is a share of the feed, between 0 and 1, like '5 %'.")
        if times.unit != unit:
            raise DataError(
                f"Give all breakthrough times in one unit, not {unit} and {times.unit}."
            )
        output = output if is_share else output.removeprefix("relative_")
        arguments = {k: c.take(rows) for k, c in columns.items() if k not in outputs}
        arguments = {"threshold": own} | arguments
        measured.append(Measured(name, output, times, np.arange(len(rows)), arguments, thresholds))
    latest = max(m.column.values.max() for m in measured)
    if latest <= 0:
        raise DataError("Breakthrough times must be positive.")
    steps = run.steps if model.is_dynamic else ()
    times_to_search = search_times(_HORIZON * latest, unit, steps)
    points = {model.independent[0].declaration.name: (times_to_search, unit)}
    units = {m.output: "" if is_share else level.unit for m in measured}
    return Predictor(model, values, points, units, steps), tuple(measured)
