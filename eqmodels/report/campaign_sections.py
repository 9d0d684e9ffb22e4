"""What a report says of a campaign, and of the column models."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import pandas as pd

from eqmodels.analysis.campaign.lines import Line
from eqmodels.analysis.campaign.settings import varied
from eqmodels.analysis.mechanisms.result import Mechanisms
from eqmodels.analysis.wording import listed, quantity_name, unit_text
from eqmodels.report import campaign_plots, equation_sections, findings, result_tables
from eqmodels.report.blocks import Picture, Section, Table
from eqmodels.report.campaign import PLURALS, Campaign, mechanisms_label, table_title
from eqmodels.report.readable import plain_words, results_table
from eqmodels.report.run_analysis import Analysis
from eqmodels.report.run_table import RunTable

_MOST_TREND_PANELS = 9


def campaign_sections(campaign: Campaign) -> list[Section]:
    """From the overview down to each run's own numbers."""
    found = [Section("", [], campaign.caveats, conclusions=campaign.findings)]
    found += [_overview(each) for each in campaign.by_kind]
    found += _trends(campaign)
    found += [_line(line) for line in campaign.lines]
    for each in campaign.mechanisms:
        label = f" of {mechanisms_label(each)}" if len(campaign.mechanisms) > 1 else ""
        found += mechanisms_sections(each, label)
    return [*found, *(_run(each) for each in campaign.analyses)]


def _overview(each: RunTable) -> Section:
    runs, plural = [analysis.run for analysis in each.analyses], PLURALS[each.kind]
    settings, blocks = each.settings, list[Any]()
    steady = [name for name in settings if name not in varied(settings)]
    if steady:
        units = settings.attrs["units"]
        words = [
            f"{quantity_name(k)} {settings[k].max():g} {unit_text(units[k])}".strip()
            for k in steady
        ]
        blocks.append(f"Where they are stated, these are the same in all runs: {listed(words)}.")
    blocks.append(each.table(table_title(each)))
    blocks.append(Picture(f"The {plural}, overlaid.", partial(campaign_plots.plot_overlay, runs)))
    if fits := campaign_plots.best_fits(each):
        caption = f"Each of the {plural} with its own best formula."
        blocks.append(Picture(caption, partial(campaign_plots.plot_panels, fits)))
    rankings = [x for analysis in each.analyses for x in analysis.rankings.values()]
    cited = [fit.models[0].citation for ranking in rankings for fit in ranking.fits.values()]
    method = (
        "Each run was fitted alone by nonlinear least squares, and its models ranked by the "
        "corrected Akaike criterion (AICc). Constants are given ± their standard error."
    )
    return Section(plural.capitalize(), blocks, methods=[method], citations=cited)


def _trends(campaign: Campaign) -> list[Section]:
    found = [(label, trend) for label, own in campaign.trends.items() for trend in own]
    if not found:
        return []
    frame = pd.DataFrame([{"runs": label} | asdict(trend) for label, trend in found])
    frame["together"] = frame["together"].map(", ".join)
    words = {
        "runs": [label if len(campaign.trends) > 1 else "" for label, _ in found],
        "result": [quantity_name(trend.result) for _, trend in found],
        "goes with": [trend.words for _, trend in found],
        "clear at 95 %": ["yes" if trend.is_clear else "no" for _, trend in found],
    }
    blocks: list[Any] = []
    for each in campaign.by_kind:
        followed = {trend.result for _, trend in found}
        results = [name for name in each.values if name in followed]
        if results and (count := len(varied(each.settings))):
            shown = results[: max(_MOST_TREND_PANELS // count, 1)][:3]
            caption = f"Results of the {PLURALS[each.kind]} against each condition that varies."
            blocks.append(Picture(caption, partial(campaign_plots.plot_trends, each, shown)))
    blocks.append(Table("Trends", frame, readable=pd.DataFrame(words)))
    method = (
        "Trends came from a linear regression of each result's logarithm on those of all the "
        "conditions that vary, with pH and temperature as they stand."
    )
    return [Section("Trends", blocks, methods=[method])]


def _line(line: Line) -> Section:
    frame = pd.DataFrame(list(line.constants), columns=["parameter", "value", "stderr", "unit"])
    blocks: list[Any] = [
        Picture(f"{line.title}.", partial(campaign_plots.plot_line, line)),
        results_table(line.title, frame),
        f"From {listed(list(line.runs))}.",
        *line.notes,
    ]
    return Section(line.title, blocks)


def _run(analysis: Analysis) -> Section:
    """A run's own results, folded away."""
    run = analysis.run
    own = replace(analysis, mechanisms=None)
    tables = [result_tables.measures_table(own.measures, run)[0]] if own.measures else []
    for key, ranking in own.rankings.items():
        for table in result_tables.ranking_tables(ranking, run):
            tables.append(replace(table, name=f"{table.name} of {key}") if key else table)
    tables.append(results_table("Data", run.to_frame()))
    blocks: list[Any] = [result_tables.describe_run(run), *own.findings, *run.notes]
    blocks += [replace(table, is_folded=True) for table in tables]
    models = [fit.model for fit in own.best.values()]
    return Section(
        f"Run {run.name}", blocks, [plain_words(x, models) for x in own.warnings], is_minor=True
    )


def mechanisms_sections(found: Mechanisms, label: str = "") -> list[Section]:
    """The comparison of the column models, and the equations of the first."""
    fit = found.fit
    ranking, *constants = result_tables.mechanisms_tables(found)
    caption = f"Each run with the one column model that is fitted to all: {found.models[0].name}."
    blocks: list[Any] = [
        "Each model is fitted to all the runs at once. One that is less than 10 behind the best in "
        "AIC is plausible. Resistances joined by = draw the same curves.",
        ranking,
        Picture(caption, partial(campaign_plots.plot_panels, [("", fit)])),
        *constants,
        *fit.error_model,
        *(plain_words(text, fit.models) for text in findings.references(fit)),
        *result_tables.assumptions(found),
        _by_run(found),
    ]
    methods = [
        "Column models were fitted jointly to all runs by nonlinear least squares, on outlets as "
        "shares of the feed. Their AIC counts only as many points as the serial correlation of "
        "the residuals leaves independent. The error for a run left out comes from one "
        "Gauss-Newton step away from the joint fit."
    ]
    caveats = [plain_words(text, fit.models) for text in found.warnings]
    own = Section(f"Mechanism{label}", blocks, caveats, methods)
    return [own, *equation_sections.model_sections(fit.models[0])]


def _by_run(found: Mechanisms) -> Table:
    """How well the first model and each formula predict each run from the others."""
    compared = [found.models[0], *found.formulas]
    names = pd.Index([run.name for run in found.trials.columns], name="run")
    frame = pd.DataFrame({each.name: each.left_out for each in compared}, names)
    words = (100 * frame).map(lambda x: "" if pd.isna(x) else f"{x:.1f}").reset_index()
    return Table(
        "RMSE of each run when it is left out, in % of the feed", frame, len(names) < 2, words
    )
