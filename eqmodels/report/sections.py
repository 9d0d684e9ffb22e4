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
from eqmodels.data.runs.plain import describe
from eqmodels.data.runs.run import Run
from eqmodels.library.sources import CHATTERJEE
from eqmodels.report import equation_sections, plots
from eqmodels.report.analyze import Analysis
from eqmodels.report.blocks import Picture, Section, Table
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
    return sections_of(item.parts)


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
    return [Table(name, pd.DataFrame(rows, columns=["name", "value"]))] * bool(rows)


@sections.register(Run)
def _run(run: Run) -> list[Section]:
    blocks: list[Any] = [
        f"{len(run)} rows of {', '.join(run.columns)}.",
        *run.notes,
        *_values("Conditions", run.parameters),
        Picture("The measurements.", lambda figure: plots.plot_curve(run, figure=figure)),
        Table("Data", run.to_frame(), is_folded=True),
    ]
    return [Section(f"Data: {run.name}" if run.name else "Data", blocks)]


@sections.register(Measures)
def _measures(found: Measures) -> list[Section]:
    method = "Curve measures were taken with no model, and areas by the trapezoid rule."
    blocks: list[Any] = [*found.notes, Table("Measures", found.to_frame())]
    cited = [f"{CHATTERJEE}, eqs. 1.12 to 1.29"]
    return [Section("Curve measures", blocks, found.warnings, [method], cited)]


sections.register(Model, equation_sections.model_sections)
sections.register(Comparison, equation_sections.comparison_sections)
sections.register(Derivation, equation_sections.derivation_sections)


def _fit_method(fit: Fit) -> list[str]:
    stated = fit.to_dict()
    loss = "least squares" if stated["loss"] == "squares" else f"regression ({stated['loss']} loss)"
    versions = ", ".join(f"{name} {number}" for name, number in fit.versions.items())
    return [
        f"Parameters were estimated by nonlinear {loss} with {stated['weighting']} weighting, on "
        "exact derivatives of the model's equations.",
        *["Values below detection entered the likelihood as censored."]
        * bool(fit.residuals["censored"].any()),
        *[f"Simulations aimed at an error of {fit.accuracy:g} of the peak."] * bool(fit.accuracy),
        "Standard errors, intervals and bands are linearised about the optimum.",
        f"The fits used {versions}.",
    ]


def fit_sections(fit: Fit, level: float = 0.95) -> list[Section]:
    """The fit, and the equations of its models."""
    names = " and ".join(dict.fromkeys(model.name for model in fit.models))
    caption = f"The fit of {names}, and its residuals (measured less predicted)."
    blocks: list[Any] = [
        Picture(caption, lambda figure: plots.plot_fit(fit, level=level, figure=figure)),
        Table(f"Estimates, with {100 * level:g} % intervals", fit.intervals(level)),
        Table(
            "Statistics", pd.DataFrame([fit.statistics._asdict() | {"converged": fit.converged}])
        ),
        Table("Correlations", fit.correlation, is_folded=True),
        Table("Residuals", fit.residuals, is_folded=True),
    ]
    failed = ["The fit did not converge, so its estimates mean little."] * (not fit.converged)
    own = Section(f"Fit of {names}", blocks, [*failed, *fit.warnings], _fit_method(fit))
    return [own, *sections_of(dict.fromkeys(fit.models))]


sections.register(Fit, fit_sections)


@sections.register(Ranking)
def _ranking(ranking: Ranking) -> list[Section]:
    blocks: list[Any] = [
        "Best first, by AICc. The weight is each model's share of the evidence among those listed. "
        "Models joined by = draw the same curves, so no data can tell them apart.",
        Table("Ranking", ranking.table),
        Picture("The best models.", lambda figure: plots.plot_ranking(ranking, figure=figure)),
        Table("Constants", ranking.constants),
        *[Table("F tests of nested models", ranking.f_tests)] * bool(len(ranking.f_tests)),
    ]
    methods = _fit_method(ranking.fits[ranking.table.index[0]])
    methods.append("Distinct models were ranked by the corrected Akaike criterion (AICc).")
    cited = [model.citation for fit in ranking.fits.values() for model in fit.models]
    is_minor = tuple(f"{name}: " for name in ranking.table.index[1:])  # of the models that lost
    blocks += [f"Warning for {text}" for text in ranking.warnings if text.startswith(is_minor)]
    caveats = [text for text in ranking.warnings if not text.startswith(is_minor)]
    own = Section("Models", blocks, caveats, methods, cited)
    return [own, *sections_of(ranking.comparisons)]


@sections.register(Profiles)
def _profiles(found: Profiles) -> list[Section]:
    blocks: list[Any] = [
        Table(f"{100 * found.level:g} % profile intervals", found.intervals),
        Picture(
            "Profile likelihoods.", lambda figure: plots.plot_likelihoods(found, figure=figure)
        ),
    ]
    method = "Profile intervals came from refits with one parameter held at a time."
    return [Section("Profile likelihoods", blocks, methods=[method])]


@sections.register(Design)
def _design(found: Design) -> list[Section]:
    picture = Picture(found.title + ".", lambda figure: plots.plot_design(found, figure=figure))
    levels = [x.level for x in found.values() if np.isfinite(x.level)]
    name = "Design" + (f", with {100 * levels[0]:g} % intervals" if levels else "")
    blocks: list[Any] = [
        Table(name, found.to_frame()),
        *found.notes,
        *[picture] * (not found.curve.empty),
    ]
    methods = ["Designs carry the estimates' covariance through exact gradients."] * bool(levels)
    return [Section(found.title, blocks, found.warnings, methods, [found.citation])]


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
    return [Section("Simulation", blocks, methods=[method]), *sections(result.model)]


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
