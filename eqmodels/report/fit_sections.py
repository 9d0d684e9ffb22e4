"""What a report says of a fit, and of a ranking."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from eqmodels.analysis.wording import listed, model_name
from eqmodels.data.runs.run import Run
from eqmodels.report import campaign_plots, equation_sections, findings, plots, result_tables
from eqmodels.report.blocks import Picture, Section
from eqmodels.report.readable import plain_words, results_table
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.estimation.selection.ranking import Ranking

_MOST_PANELS = 24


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


def fit_sections(fit: Fit, level: float = 0.95, run: Run | None = None) -> list[Section]:
    """The fit, and the equations of its models. `run` is given where it has a section already."""
    names = listed(list(dict.fromkeys(model_name(model.name) for model in fit.models)))
    caption = f"The fit of {names}, and its residuals (measured less predicted)."
    in_units_of = run or result_tables.own_run(fit)
    blocks: list[Any] = [Picture(caption, lambda x: plots.plot_fit(fit, level=level, figure=x))]
    if 1 < len(fit.runs) <= _MOST_PANELS:
        blocks.append(Picture("Each run alone.", partial(campaign_plots.plot_panels, [("", fit)])))
    blocks.append(result_tables.estimates_table(fit, level, in_units_of))
    remarks = [*fit.error_model, *findings.references(fit)]
    blocks += [plain_words(text, fit.models) for text in remarks]
    if run is None:
        blocks.append(result_tables.runs_table(fit))
        blocks += [f"{each.name or 'Reading'}: {note}" for each in fit.runs for note in each.notes]
    statistics = pd.DataFrame([fit.statistics._asdict() | {"converged": fit.converged}])
    blocks += [
        results_table("Statistics", statistics),
        results_table("Correlations", fit.correlation, is_folded=True),
        results_table("Residuals", fit.residuals, is_folded=True),
    ]
    caveats = [plain_words(text, fit.models) for text in fit.warnings]
    if fit.converged:
        runs = f"{len(fit.runs)} runs" if len(fit.runs) > 1 else "the data"
        conclusion = f"Fitting {names} to {runs} gives: {findings.constants(fit, in_units_of)}."
    else:
        conclusion = "The fit did not converge, so its estimates mean little."
        caveats.insert(0, conclusion)
    found = [
        Section(f"Fit of {names}", blocks, caveats, _fit_method(fit), conclusions=[conclusion])
    ]
    for model in dict.fromkeys(fit.models):
        found += equation_sections.model_sections(model)
    return found


def ranking_sections(ranking: Ranking, run: Run | None = None) -> list[Section]:
    """The models in order, and the proofs for those that share a row."""
    order, *others = result_tables.ranking_tables(ranking, run)
    blocks: list[Any] = [
        "Best first, by AICc. The weight is each model's share of the evidence among those listed. "
        "Models joined by = draw the same curves, so no data can tell them apart.",
        order,
        Picture("The best models.", lambda figure: plots.plot_ranking(ranking, figure=figure)),
        *others,
    ]
    methods = _fit_method(ranking.fits[ranking.table.index[0]])
    methods.append("Distinct models were ranked by the corrected Akaike criterion (AICc).")
    models = [model for fit in ranking.fits.values() for model in fit.models]
    losers = tuple(f"{name}: " for name in ranking.table.index[1:])
    # What holds for every model is about the data, and is said once, with the best.
    shared = set.intersection(*(set(fit.warnings) for fit in ranking.fits.values()))
    caveats = []
    for text in ranking.warnings:
        if not text.startswith(losers):
            caveats.append(plain_words(text, models))
        elif text.partition(": ")[2] not in shared:
            blocks.append(f"Warning for {plain_words(text, models)}")
    cited = [model.citation for model in models]
    conclusions = findings.from_ranking("", ranking, run)
    found = [Section("Models", blocks, caveats, methods, cited, conclusions)]
    for comparison in ranking.comparisons:
        found += [
            replace(x, conclusions=()) for x in equation_sections.comparison_sections(comparison)
        ]
    return found
