"""The tables of each kind of result, which the report and the terminal both show."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.analysis.curve_measures import Measures
from eqmodels.analysis.design_result import Design
from eqmodels.analysis.mechanisms.result import Mechanisms
from eqmodels.analysis.wording import listed, quantity_name, unit_text
from eqmodels.data.runs.plain import describe
from eqmodels.data.runs.run import Run
from eqmodels.report.blocks import Table
from eqmodels.report.readable import as_text, header, plain_words, results_table
from eqmodels.solvers.estimation.objective.naming import INSTRUMENT
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.estimation.selection.ranking import Ranking
from eqmodels.symbolic.symbols import split_name

_OPERATION = ("feed", "flow", "sorbent_mass", "length", "diameter", *INSTRUMENT)
_KINDS = {
    "breakthrough": "a breakthrough curve",
    "breakthrough_times": "breakthrough times",
    "isotherm": "an isotherm",
    "kinetics": "batch kinetics",
    "table": "a table",
}


def describe_run(run: Run) -> str:
    """Its name, kind, size and conditions, in a sentence."""
    text = f"{run.name or 'The run'}: {_KINDS[run.kind]} of {len(run)} points"
    stated = [f"{quantity_name(k)} {unit_text(describe(x))}" for k, x in run.parameters.items()]
    return f"{text}, with {listed(stated)}." if stated else f"{text}."


def measures_table(found: Measures, run: Run | None = None) -> tuple[Table, list[str]]:
    """The measures that have a value, and a sentence on what would give the others."""
    frame = found.to_frame()
    known = results_table("Measures", frame[frame["value"].notna()], run=run)
    needed = []
    for reason in found.missing.values():
        if reason.startswith("needs ") and "bed's size" not in reason:
            needed += reason.removeprefix("needs ").replace(" and ", ", ").split(", ")
    words = listed([quantity_name(name) for name in dict.fromkeys(needed)])
    remarks = [f"More measures follow once the {words} can be given."] if needed else []
    # A threshold that was not crossed is among the warnings already.
    said = ("needs ", "breakthrough ", "saturation ", "the breakthrough", "the saturation")
    others: dict[str, list[str]] = {}
    for name, reason in found.missing.items():
        if not reason.startswith(said) and reason != "no overshoot":
            others.setdefault(reason, []).append(quantity_name(name))
    remarks += [f"No {names[0]} is given: {reason}." for reason, names in others.items()]
    return replace(known, frame=frame), remarks


def ranking_tables(ranking: Ranking, run: Run | None = None) -> list[Table]:
    """The models in order, their constants, and any F tests."""
    models = [model for fit in ranking.fits.values() for model in fit.models]
    models += [model for each in ranking.comparisons for model in (each.a, each.b)]
    minor = ["rss", "bic", *(["converged"] if ranking.table["converged"].all() else [])]
    brief = results_table("Ranking", ranking.table.drop(columns=minor, errors="ignore"))
    tables = [replace(brief, frame=ranking.table)]
    tables.append(results_table("Constants", ranking.constants, models=models, run=run))
    if len(ranking.f_tests):
        tables.append(results_table("F tests of nested models", ranking.f_tests))
    return tables


def own_run(fit: Fit) -> Run | None:
    """The run in whose units to show the estimates; None where the user chose their units."""
    is_chosen = any(options for options in (fit.problem.setup.estimate or {}).values())
    return None if is_chosen else fit.runs[0]


def estimates_table(fit: Fit, level: float, run: Run | None) -> Table:
    """With standard errors and intervals."""
    name = f"Estimates, with {100 * level:g} % intervals"
    return results_table(name, fit.intervals(level), models=fit.models, run=run)


def runs_table(fit: Fit, runs: Sequence[Run] = ()) -> Table:
    """A row for each run: its conditions, and how closely it is fitted."""
    residuals, rows = fit.residuals, []
    # A study often states its conditions once, for all runs.
    shared = {k: x for k, x in fit.problem.setup.parameters.items() if k in _OPERATION}
    for run, (name, own) in zip(
        runs or fit.runs, residuals.groupby("run", sort=False), strict=False
    ):
        stated = run.parameters if runs else shared | dict(run.parameters)
        row: dict[str, Any] = {"run": name} | {k: describe(x) for k, x in stated.items()}
        row["n_observations"] = len(own)
        if own["unit"].nunique() == 1:
            is_ratio = split_name(own["output"].iloc[0])[0] == "relative_outlet"
            row["rmse"] = float(np.sqrt((own["residual"] ** 2).mean()))
            row["unit"] = own["unit"].iloc[0] or ("of the feed" if is_ratio else "")
        rows.append(row)
    frame = pd.DataFrame(rows)
    last = [name for name in ("n_observations", "rmse", "unit") if name in frame]
    frame = frame[[*(name for name in frame if name not in last), *last]]
    table = results_table("Runs", frame)
    assert table.readable is not None
    for name in frame.columns[1 : -len(last)]:
        table.readable[header(name)] = table.readable[header(name)].map(lambda x: unit_text(str(x)))
    return table


def mechanisms_tables(found: Mechanisms) -> list[Table]:
    """The models in order, the constants of the first, and their lumped forms."""
    ranking = found.table
    percent = ranking.assign(
        rmse=100 * ranking["rmse"], rmse_left_out=100 * ranking["rmse_left_out"]
    )
    percent.attrs["units"] = dict.fromkeys(("rmse", "rmse_left_out"), "% of feed")
    tables = [replace(results_table("Column models", percent.round(1)), frame=ranking)]
    name = "Constants of the column model, with 95 % intervals"
    tables.append(replace(estimates_table(found.fit, 0.95, None), name=name))
    if len(lumped := found.lumped):
        tables.append(results_table("Lumped constants, which hold for any particle size", lumped))
    return tables


def assumptions(found: Mechanisms) -> list[str]:
    """What the column models rest on."""
    stated = [f"Assumed, since not given: {'; '.join(found.assumed)}."] if found.assumed else []
    values = found.fit.problem.setup.parameters
    if "reference_flow" in values:
        stated.append(
            f"A reference coefficient holds at {unit_text(describe(values['reference_flow']))}, "
            "and goes with the flow to the power of its flow exponent."
        )
    return [*stated, *found.trials.notes]


def mechanisms_text(found: Mechanisms) -> list[str]:
    """Paragraphs for the terminal."""
    return [*map(as_text, mechanisms_tables(found)), "\n".join(assumptions(found))]


def design_text(found: Design) -> str:
    """For the terminal."""
    table = as_text(results_table("", found.to_frame()))
    return "\n".join([plain_words(found.title), table, *map(plain_words, found.notes)])
