"""The `[fit]` table of a study: the fit itself, and what to work out from it."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from eqmodels.data.runs.run import Run
from eqmodels.solvers.estimation.fit import fit
from eqmodels.solvers.estimation.objective.adapting import is_formula
from eqmodels.solvers.estimation.objective.settings import MOST_JOBS, fraction, whole_number
from eqmodels.solvers.estimation.objective.unknowns import options_by_name
from eqmodels.solvers.estimation.result import Fit
from eqmodels.study.reading import model_from, read_study
from eqmodels.study.table import Table, located
from eqmodels.symbolic.errors import StudyError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import parse_quantity
from eqmodels.symbolic.values import flatten

if TYPE_CHECKING:
    from eqmodels.study.contents import Contents as Study

_SETTINGS: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(("weighting", "loss", "optimiser"), str),
    **{"starts": int, "seed": int, "accuracy": float, "errors": (str, dict, list)},
}
_ANALYSES: dict[str, type | tuple[type, ...]] = {
    **{"level": float, "profile": (bool, list), "bootstrap": int, "posterior": (bool, int)},
    **dict.fromkeys(("cross_validate", "linearised"), bool),
    **dict.fromkeys(("derived", "breakthrough", "compare"), list),
    **dict.fromkeys(("sweep", "next_experiments"), (dict, list)),
}


def with_options(study: "Study", options: dict[str, Any]) -> "Study":
    """The study with keys of `[fit]` set otherwise; None leaves a key as it is."""
    changes = {key: value for key, value in options.items() if value is not None}
    return replace(study, fit_table=study.fit_table | changes)


def _table(study: "Study") -> Table:
    """Checked in full, so that no slip comes to light only after a long fit."""
    table = Table(study.fit_table, "[fit]")
    table.only(("estimate", "constraints", "together_with", *_SETTINGS, *_ANALYSES))
    for key, kinds in (_SETTINGS | _ANALYSES | {"estimate": (dict, list)}).items():
        if type(table.get(key, kinds)) is list and key not in ("sweep", "next_experiments"):
            table.texts(key)
    with located("[fit]"):
        fraction("level", table.get("level", float, 0.95))
        whole_number("bootstrap", table.get("bootstrap", int) or 2, 2, MOST_JOBS)
        if not isinstance(samples := table.entries.get("posterior", False), bool):
            whole_number("posterior", samples, 10, MOST_JOBS)
        for threshold in table.texts("breakthrough"):
            parse_quantity(threshold)
    return table


def _runs(study: "Study") -> list[Run]:
    """A run without steps of its own follows the study's."""
    if not study.sources:
        raise StudyError('There are no data to fit. Add [[runs]] with file = "data.csv".')
    return [run if run.steps else replace(run, steps=study.steps) for run in study.runs]


def inputs_of(study: "Study") -> list[Path]:
    """The files that a fit reads."""
    studies = [study, *_joined(study)]
    return [path for s in studies for path in (s.path, *(source.path for source in s.sources))]


def _joined(study: "Study") -> list["Study"]:
    with located(str(study.path)):
        return [
            read_study(study.path.parent / name) for name in _table(study).texts("together_with")
        ]


def _estimate(table: Table) -> dict[str, Any]:
    with located("[fit.estimate]"):
        return options_by_name(table.entries["estimate"]) if "estimate" in table else {}


def _joint(study: "Study") -> tuple[list[Run], list[Model], dict[str, Any], dict[str, Any]]:
    """The runs of all studies, the models of those of the others, the values and the estimates."""
    others = _joined(study)
    with located(str(study.path)):
        runs, parameters = _runs(study), flatten(study.parameters)
        models, estimate = [], _estimate(_table(study))
        for other in others:
            estimate = _estimate(_table(other)) | estimate
        for other in others:
            values = flatten(other.parameters)
            for name, value in list(values.items()):
                if is_formula(value) or {name, split_name(name)[0]} & set(estimate):
                    parameters = {name: values.pop(name)} | parameters
            runs += [run.with_parameters(values) for run in _runs(other)]
            models += [other.model] * len(other.runs)
    return runs, models, parameters, estimate


def fit_study(study: "Study", executor: Any = None, checkpoint: Path | None = None) -> Fit:
    """The fit of the study's runs, and those of the studies that it is `together_with`."""
    runs, other_models, parameters, estimate = _joint(study)
    with located(str(study.path)):
        table = _table(study)
        _compared(study, table)
        return fit(
            [study.model] * len(study.runs) + other_models,
            runs,
            parameters,
            estimate=estimate or None,
            constraints=table.texts("constraints"),
            executor=executor,
            checkpoint=checkpoint,
            **{key: table.entries[key] for key in _SETTINGS if key in table},
        )


def analyses(
    study: "Study", result: Fit, executor: Any = None, checkpoint: Path | None = None
) -> Any:
    """Each further result that `[fit]` asks for, with its key, as it is worked out."""
    table = _table(study)
    asked, level = table.entries.get, table.get("level", float, 0.95)
    workers = {"executor": executor, "checkpoint": checkpoint}
    thresholds = table.texts("breakthrough")
    size: dict[str, Any] = {}
    if not isinstance(asked("posterior"), bool):
        size["samples"] = asked("posterior")
    work = {
        "derived": lambda: _derived(result, table.texts("derived"), level),
        "breakthrough": lambda: _breakthrough(result, thresholds, level),
        "profile": lambda: (
            result.profile(
                None if asked("profile") is True else asked("profile"), level=level, **workers
            ).intervals
        ),
        "bootstrap": lambda: result.bootstrap(table.get("bootstrap", int), **workers).intervals(
            level
        ),
        "posterior": lambda: result.posterior(**size, **workers).intervals(level),
        "cross_validate": lambda: result.cross_validate(**workers),
        "linearised": result.linearised,
        "compare": lambda: _ranking(study, table, workers),
        "sweep": lambda: result.sweep(asked("sweep"), *thresholds[:1], level=level, **workers),
        "next_experiments": lambda: result.next_experiments(asked("next_experiments"), **workers),
    }
    for key, compute in work.items():
        if asked(key):
            with located(f"{study.path}: [fit] {key}"):
                found = compute()
            yield key, found


def _derived(result: Fit, expressions: list[str], level: float) -> pd.DataFrame:
    rows = [result.derived(text, level=level)._asdict() for text in expressions]
    return pd.DataFrame(rows, pd.Index(expressions, name="expression")).drop(columns="level")


def _breakthrough(result: Fit, thresholds: list[str], level: float) -> pd.DataFrame:
    parts = [
        result.sweep([conditions], threshold, run=run, level=level, executor="serial").assign(
            run=run, threshold=threshold
        )
        for run, conditions in result.conditions
        for threshold in thresholds
    ]
    table = pd.concat(parts, ignore_index=True)
    return table[["run", "threshold", *table.columns.drop(["run", "threshold"])]]


def _compared(study: "Study", table: Table) -> list[Model]:
    """Each is a library model, or the model of another study."""
    names = table.texts("compare")
    return [model_from(x if x.isidentifier() else str(study.path.parent / x)) for x in names]


def _ranking(study: "Study", table: Table, workers: dict[str, Any]) -> Any:
    from eqmodels.solvers.estimation.selection.ranking import rank

    if table.texts("constraints"):
        raise StudyError("Models cannot be ranked under constraints.")
    rivals = [study.model, *(model for model in _compared(study, table) if model != study.model)]
    runs, other_models, parameters, estimate = _joint(study)
    settings = {key: table.entries[key] for key in _SETTINGS if key in table and key != "optimiser"}
    return rank(
        [[model] * len(study.runs) + other_models for model in rivals],
        runs,
        parameters,
        estimate=estimate or None,
        cross_validate=table.get("cross_validate", bool, False),
        **settings,
        **workers,
    )
