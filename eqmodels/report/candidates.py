"""The library's models that suit each kind of run, and their ranking."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eqmodels.data.formats.unit_text import measures
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.runs.run import Run
from eqmodels.library import catalogue
from eqmodels.report.findings import freundlich_as_published
from eqmodels.solvers.estimation.selection.ranking import Ranking, merged, rank
from eqmodels.symbolic.basis import basis_of, on_basis
from eqmodels.symbolic.errors import ComputationError, InputError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import redeclare, split_name

_MANY_ROWS, _SAMPLE = 1_000, 250

# Only the models of one group are compared with each other. That every other pair is distinct
# is a fact of the library, and proving it anew for each file would take most of the time.
GROUPS = {
    "breakthrough": (
        ("thomas", "bohart_adams", "yoon_nelson"),
        *(("dose_response",), ("clark",), ("gompertz",)),
    ),
    "breakthrough_times": (("bdst",),),
    "isotherm": (
        *(("linear",), ("langmuir", "sips"), ("freundlich",), ("redlich_peterson",)),
        *(("toth",), ("temkin",), ("dubinin_radushkevich",)),
    ),
    "mixture": (
        *(("competitive_langmuir",), ("common_capacity_langmuir",), ("competitive_sips",)),
    ),
    "kinetics": (
        ("pseudo_first_order",),
        ("pseudo_second_order",),
        ("elovich",),
        ("weber_morris",),
    ),
}


def _lacking(model: Model, run: Run) -> list[str]:
    """The conditions that the model needs and the run does not state."""
    stated = {split_name(name)[0] for name in (*run.parameters, *run.columns)}
    needed = [x.declaration for x in model.parameters if x.declaration.known]
    names = [d.base_name for d in needed if d.default is None and d.base_name not in stated]
    return list(dict.fromkeys(names))


def _adapted(model: Model, run: Run) -> Model:
    """For the run's components; and with no units, where throughput stands for time."""
    if _throughput(run) and not any(x.declaration.known for x in model.parameters):
        plain = {x: redeclare(x, unit="") for x in model.symbols if x.declaration.unit}
        model = model.map(lambda expression: expression.xreplace(plain))
    return model.for_components(run.components) if run.components else model


def _throughput(run: Run) -> str | None:
    """The axis of a curve whose conditions give no time."""
    is_timed = run.kind != "breakthrough" or "time" in run
    return None if is_timed else next((name for name in AXES if name in run), None)


def _reference(models: Sequence[Model], run: Run) -> dict[str, str]:
    """One mg/L, or what stands for that on the data's basis."""
    name = "reference_concentration"
    units = [x.unit for k, x in run.columns.items() if "concentration" in k]
    if not units or not any(name in model for model in models):
        return {}
    is_gas = measures(units[0]) == "pressure"
    return {name: f"1 {units[0] if is_gas else on_basis('mg/L', basis_of(units[0]))}"}


def _in_pressures(models: Sequence[Model], run: Run) -> dict[str, Any] | None:
    """What to estimate from a gas isotherm, whose constants are wanted per bar and not per mg/L."""
    if "concentration" not in run or measures(run["concentration"].unit) != "pressure":
        return None
    gas, solid = run["concentration"].unit, run["loading"].unit
    units = {"L/mg": f"1/{gas}", "L/g": f"({solid})/{gas}", "mg/L": gas, "mg/g": solid}
    free = [x.declaration for model in models for x in model.parameters if not x.declaration.known]
    return {x.name: {"unit": units[x.unit]} if x.unit in units else {} for x in free}


def _from_a_sample(models: Sequence[Model], run: Run, values: Any, estimate: Any) -> dict[str, Any]:
    """Starts for a long log, from a full search on a few of its rows."""
    rows = np.unique(np.linspace(0, len(run) - 1, _SAMPLE).astype(int))
    sample = replace(run, columns={name: each.take(rows) for name, each in run.columns.items()})
    found = rank(models, sample, values, estimate=estimate, executor="serial", errors="independent")
    free = [
        x.declaration.name for model in models for x in model.parameters if not x.declaration.known
    ]
    starts: dict[str, Any] = {name: {} for name in free}
    for fit in found.fits.values():
        starts |= {name: {"start": value} for name, value in fit.values.items()}
    return starts


def ranked(
    run: Run, options: Mapping[str, Any], notes: list[str], caveats: list[str]
) -> Ranking | None:
    """Every candidate that can be fitted. `notes` and `caveats` receive why the others cannot."""
    if any(isinstance(value, Series) for value in run.parameters.values()):
        caveats.append(
            "The feed varies, which closed forms cannot follow. With the bed's length and "
            "diameter, column models are fitted instead."
        )
        return None
    if axis := _throughput(run):
        notes.append(f"In the models, {axis} stands for time, and the constants are in its unit.")
    parts: list[Ranking] = []
    failures: dict[str, list[str]] = {}
    reference = ""  # the unit of concentration that Freundlich's constant refers to
    for group in GROUPS["mixture" if len(run.components) > 1 else run.kind]:
        models = [_adapted(catalogue.lookup(name), run) for name in group]
        lacking = {x.name: ", ".join(sorted(_lacking(x, run))) for x in models}
        notes += [f"Not fitted: {k}, which needs {names}." for k, names in lacking.items() if names]
        if not (usable := [model for model in models if not lacking[model.name]]):
            continue
        values = _reference(usable, run)
        estimate, starts = _in_pressures(usable, run), None
        try:
            if len(run) > _MANY_ROWS:
                estimate, starts = _from_a_sample(usable, run, values, estimate), 1
            parts.append(
                rank(
                    usable,
                    run,
                    values,
                    estimate=estimate,
                    starts=starts,
                    executor="serial",
                    **options,
                )
            )
            if "freundlich" in parts[-1].fits:
                reference = values["reference_concentration"].removeprefix("1 ")
        except (InputError, ComputationError) as error:
            reason = str(error).removeprefix(f"{usable[0].name}: ")
            failures.setdefault(reason, []).extend(model.name for model in usable)
    caveats += [f"Not fitted: {', '.join(names)}. {reason}" for reason, names in failures.items()]
    if not parts:
        return None
    ranking = merged(parts)
    if reference:
        notes += freundlich_as_published(ranking.fits["freundlich"], reference)
    return ranking
