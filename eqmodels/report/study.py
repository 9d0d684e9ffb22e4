"""The results that a study's report holds."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pandas as pd

from eqmodels.analysis import packing
from eqmodels.analysis.curve import measures
from eqmodels.data.runs.conditions import overridden
from eqmodels.report import plots
from eqmodels.report.blocks import Picture, Section, Table
from eqmodels.report.drawing import label, legend, line, panels
from eqmodels.report.fit_sections import fit_sections, ranking_sections
from eqmodels.report.readable import results_table
from eqmodels.report.result_tables import own_run
from eqmodels.solvers.estimation.result import Fit
from eqmodels.study.fitting import analyses, with_options
from eqmodels.study.simulation import simulate
from eqmodels.study.study import Study
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.values import flatten


def study_results(study: Study | None, fit: Fit | None) -> Iterator[Any]:
    """The fit with all that `[fit]` asks for, or else the simulation."""
    if fit is not None:
        yield from _fitted(fit, study)
    elif study is not None and not study.steps and study.output.times is None:
        yield from ("The study has no runs to fit and no steps to simulate.", study.model)
    elif study is not None and study.model.is_dynamic:
        result = study.compile().solve()
        yield result
        with suppress(InputError):  # a batch has no outlet
            first = 1 if len(study.steps) > 1 else None
            yield {
                "Curve measures" + " of the first step" * bool(first): measures(result, step=first)
            }
    elif study is not None:
        table = simulate(study, 1e-3)[0]
        blocks: list[Any] = [
            Picture("The model's curve.", lambda x: _plot(table, x)),
            Table("Curve", table, True),
        ]
        yield from (Section("Simulation", blocks), study.model)


def design_values(study: Study, changes: dict[str, Any]) -> dict[str, Any]:
    """The values of a design from a study without runs, whose first step is its loading."""
    values = overridden(
        flatten(study.parameters), flatten(study.steps[0].values if study.steps else {})
    )
    sizes, _ = packing.repacked(
        packing.with_mass(packing.quantities(values)), packing.quantities(changes)
    )
    return overridden(values, changes) | {k: x for k, x in sizes.items() if k in values}


def _plot(table: Any, figure: Any) -> Any:
    ((axes,),) = panels(figure)
    legend(axes, [(axes.plot(table[k], **line(i))[0], k) for i, k in enumerate(table)])
    label(axes, table.index.name, table.columns[0] if table.shape[1] == 1 else "")
    return axes


def _fitted(fit: Fit, study: Study | None) -> Iterator[Any]:
    asked = study.fit_table if study else {}
    level = asked.get("level", 0.95)
    yield from fit_sections(fit, level)
    if not fit.converged:
        return
    model = fit.models[0]
    if len(model.independent) == 1:
        picture = Picture(
            "Sensitivities in the first run.", lambda x: plots.plot_sensitivities(fit, figure=x)
        )
        yield Section("Sensitivities", [picture])
    elif len(model.independent) == len(model.components) == 2:
        yield Section(
            "Surface",
            [Picture("The fitted isotherm.", lambda x: plots.plot_surface(fit, figure=x))],
        )
    if names := asked.get("profile"):  # whole, since the study's own result is the table alone
        yield fit.profile(None if names is True else names, level=level)
    for key, found in analyses(with_options(study, {"profile": False}), fit) if study else ():
        title = key.replace("_", " ").capitalize()
        if isinstance(found, pd.DataFrame):
            yield Section(title, [results_table(title, found)])
        elif key == "compare":
            yield from ranking_sections(found, own_run(fit))  # in the units of the fit above
        else:
            yield {title: found}
