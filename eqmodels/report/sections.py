"""What a report says of each kind of result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eqmodels.algebra.comparison.result import Comparison
from eqmodels.algebra.derivation.result import Derivation
from eqmodels.analysis.curve_measures import Measures
from eqmodels.analysis.design_result import Design
from eqmodels.analysis.mechanisms.result import Mechanisms
from eqmodels.analysis.wording import amount, listed, quantity_name, unit_text, with_error
from eqmodels.data.runs.plain import describe
from eqmodels.data.runs.run import Run
from eqmodels.library.sources import CHATTERJEE
from eqmodels.report import campaign_sections, equation_sections, findings, plots, result_tables
from eqmodels.report.blocks import Picture, Section, Table
from eqmodels.report.campaign import Campaign
from eqmodels.report.fit_sections import fit_sections, ranking_sections
from eqmodels.report.readable import plain_words, results_table
from eqmodels.report.run_analysis import Analysis
from eqmodels.solvers.estimation.objective.adapting import is_formula
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.estimation.selection.ranking import Ranking
from eqmodels.solvers.estimation.uncertainty.profiles import Profiles
from eqmodels.solvers.simulation.result import Result
from eqmodels.symbolic import printing
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.values import flatten

_MOST_PROFILES = 6


def sections_of(items: Iterable[Any]) -> list[Section]:
    """Each item's sections, in order. A model that several results share is described once."""
    found: list[Section] = []
    for section in (each for item in items for each in sections(item)):
        if not (section.title.startswith("Equations of") and section in found):
            found.append(section)
    return found


@singledispatch
def sections(item: Any) -> list[Section]:
    """The sections for one result."""
    raise InputError(
        f"A report cannot hold a {type(item).__name__}. Give runs, measures, fits, rankings, "
        "designs, simulations, models, comparisons, tables, axes or text."
    )


@sections.register(Section)
def _section(item: Section) -> list[Section]:
    return [item]


@sections.register(Analysis)
def _analysis(item: Analysis) -> list[Section]:
    run = item.run
    caveats = [plain_words(text) for text in item.caveats]
    found = [*_run(run), *(_measures(item.measures, run) if item.measures else [])]
    for key, ranking in item.rankings.items():
        fit = item.best[key]
        fitted, ranked = fit_sections(fit, run=run), ranking_sections(ranking, run)
        if key:
            fitted[0] = replace(fitted[0], title=f"{fitted[0].title} to {key}")
            ranked[0] = replace(ranked[0], title=f"Models of {key}")
        found += [*fitted, *ranked]
    if item.mechanisms:
        found += campaign_sections.mechanisms_sections(item.mechanisms)
    details = [replace(section, conclusions=()) for section in found]
    return [Section("", [], caveats, conclusions=item.findings), *details]


sections.register(Campaign, campaign_sections.campaign_sections)


@sections.register(Mechanisms)
def _mechanisms(item: Mechanisms) -> list[Section]:
    first, *others = campaign_sections.mechanisms_sections(item)
    return [replace(first, conclusions=item.findings), *others]


@sections.register(str)
def _text(item: str) -> list[Section]:
    return [Section("", [item])]


@sections.register(pd.DataFrame)
def _frame(item: pd.DataFrame) -> list[Section]:
    return [Section("", [Table("Table", item)])]


@sections.register(Axes)
@sections.register(Figure)
@sections.register(np.ndarray)
def _figure(item: Any) -> list[Section]:
    first = item.flat[0] if isinstance(item, np.ndarray) and item.size else item
    if not isinstance(first, Axes | Figure):
        raise InputError("A report cannot hold an array of numbers. Give it as a DataFrame.")
    return [Section("", [Picture("", lambda _: first)])]


@sections.register(Mapping)
def _titled(item: Mapping[Any, Any]) -> list[Section]:
    """Each key is the heading of its value, and the name of a table of the user's own."""
    found = []
    for title, value in item.items():
        if isinstance(value, pd.DataFrame):
            value = Section("", [Table(str(title), value)])
        found += [
            replace(x, title=str(title)) if i == 0 else x for i, x in enumerate(sections(value))
        ]
    return found


def _values(name: str, values: Mapping[str, Any]) -> list[Table]:
    def text(value: Any) -> str:
        if isinstance(value, Model):
            return value.name
        return printing.text(value) if is_formula(value) else describe(value)

    rows = [(key, text(value)) for key, value in values.items()]
    words = [(quantity_name(key), unit_text(value)) for key, value in rows]
    frames = [pd.DataFrame(each, columns=["name", "value"]) for each in (rows, words)]
    return [Table(name, frames[0], readable=frames[1])] if rows else []


@sections.register(Run)
def _run(run: Run) -> list[Section]:
    blocks: list[Any] = [
        f"{len(run)} rows of {', '.join(map(quantity_name, run.columns))}.",
        *run.notes,
        *_values("Conditions", run.parameters),
        Picture("The measurements.", lambda figure: plots.plot_curve(run, figure=figure)),
        results_table("Data", run.to_frame(), is_folded=True),
    ]
    return [Section(f"Data: {run.name}" if run.name else "Data", blocks)]


@sections.register(Measures)
def _measures(found: Measures, run: Run | None = None) -> list[Section]:
    method = "Curve measures were taken with no model, and areas by the trapezoid rule."
    table, missing = result_tables.measures_table(found, run)
    cited = [f"{CHATTERJEE}, eqs. 1.12 to 1.29"]
    caveats = [plain_words(text) for text in found.warnings]
    blocks: list[Any] = [*found.notes, table, *missing]
    return [Section("Curve measures", blocks, caveats, [method], cited, findings.from_curve(found))]


sections.register(Model, equation_sections.model_sections)
sections.register(Comparison, equation_sections.comparison_sections)
sections.register(Derivation, equation_sections.derivation_sections)


sections.register(Fit, fit_sections)
sections.register(Ranking, ranking_sections)


@sections.register(Profiles)
def _profiles(found: Profiles) -> list[Section]:
    blocks: list[Any] = [
        results_table(f"{100 * found.level:g} % profile intervals", found.intervals),
        Picture(
            "Profile likelihoods.", lambda figure: plots.plot_likelihoods(found, figure=figure)
        ),
    ]
    method = "Profile intervals came from refits with one parameter held at a time."
    return [Section("Profile likelihoods", blocks, methods=[method])]


@sections.register(Design)
def _design(found: Design) -> list[Section]:
    picture = Picture(
        plain_words(found.title) + ".", lambda figure: plots.plot_design(found, figure=figure)
    )
    levels = [x.level for x in found.values() if np.isfinite(x.level)]
    name = "Design" + (f", with {100 * levels[0]:g} % intervals" if levels else "")
    blocks: list[Any] = [
        results_table(name, found.to_frame()),
        *map(plain_words, found.notes),
        *([] if found.curve.empty else [picture]),
    ]
    title = plain_words(found.title)
    stated = [
        f"{quantity_name(k)} {with_error(x.value, x.stderr, x.unit)}" for k, x in found.items()
    ]
    subject = title.partition(": ")[0]  # the rest names what was found, as the list does
    conclusions = [f"{subject}: {'; '.join(stated[:4])}."]
    caveats = [plain_words(text) for text in found.warnings]
    methods = ["Designs carry the estimates' covariance through exact gradients."] * bool(levels)
    return [Section(title, blocks, caveats, methods, [found.citation], conclusions)]


@sections.register(Result)
def _simulation(result: Result) -> list[Section]:
    plot = plots.plot_cycles if len(result.step_ends) > 1 else plots.plot_curve
    name = split_name(next(iter(result.model.outputs)))[0]
    table = result.outlet.copy()
    table.attrs["units"] = dict.fromkeys(table, result.units[name]) | {"time": result.units["time"]}
    blocks: list[Any] = [
        Picture(f"The simulated {name}.", lambda figure: plot(result, figure=figure)),
        *_values("Parameters", result.parameters),
        *_steps(result.steps),
        *_profile_pictures(result),
        Table(f"Simulated {name}", table, is_folded=True),
    ]
    method = (
        "The equations were discretised in space and integrated in time, with an estimated error "
        f"of {result.error_estimate:.1e} of the peak."
    )
    span = f"{amount(table.index[-1], result.units['time'])}"
    ends = [
        f"{amount(table[k].iloc[-1], result.units[name])} of {k}".removesuffix(f" of {name}")
        for k in table
    ]
    conclusion = f"After {span}, the simulated {quantity_name(name)} is {listed(ends)}."
    own = Section("Simulation", blocks, methods=[method], conclusions=[conclusion])
    return [own, *sections(result.model)]


def _steps(steps: Sequence[Any]) -> list[Table]:
    rows = [
        {"name": x.name, "duration": str(x.duration), "until": x.until or ""}
        | {name: describe(value) for name, value in flatten(x.values).items()}
        for x in steps
    ]
    return [Table("Steps", pd.DataFrame(rows), len(rows) > 8)] * bool(rows)


def _profile_pictures(result: Result) -> list[Picture]:
    def picture(name: str) -> Picture:
        return Picture(
            f"Profiles of {name}, on the grid that the outputs needed.",
            lambda x: plots.plot_profiles(result, name, figure=x),
        )

    spread = [x.declaration.name for x in result.model.unknowns if len(x.args) > 1]
    return [picture(name) for name in spread[:_MOST_PROFILES]]
