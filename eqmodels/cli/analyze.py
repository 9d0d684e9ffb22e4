"""`eqmodels analyze`: from data files to measures, models, a mechanism, a design and a report."""

import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from eqmodels.cli.campaign_options import campaign_arguments, namesake, path_from
from eqmodels.cli.options import FILE
from eqmodels.cli.reader_options import reader_options
from eqmodels.cli.report_options import Request, report_options, unlisted, with_warnings
from eqmodels.cli.targets import check_target

_MOST_RUNS = 60


@click.command()
@campaign_arguments
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
@click.option("--breakthrough", default="5 %", show_default=True, help="Or a concentration.")
@click.option("--saturation", default="95 %", show_default=True, help="Or a concentration.")
@click.option("--weighting", help="absolute, relative, deviation or balanced.")
@click.option("--errors", help="'independent' gives the classical standard errors.")
@click.option(
    "--mechanisms/--no-mechanisms",
    default=True,
    help="Whether to fit column models where the bed's length and diameter are given.",
)
@click.option("--study", type=FILE, help="For the best column model; by default NAME-study.toml.")
@report_options
@reader_options
def command(
    files: list[Path],
    conditions: Path | None,
    as_json: bool,
    study: Path | None,
    request: Request,
    reading: Any,
    **options: Any,
) -> None:
    """Measure curves, rank the usual models, find the mechanism, and write a report.

    FILES hold breakthrough curves, isotherms or batch kinetics.
    """
    from eqmodels.data.campaign import read_entries
    from eqmodels.report.analyze import Campaign, analyze
    from eqmodels.report.readable import plain_words
    from eqmodels.report.result_tables import design_text
    from eqmodels.solvers.estimation.jobs.quiet import held_warnings
    from eqmodels.symbolic.errors import DataError

    source, inputs = namesake(files), [*files, *([conditions] if conditions else [])]
    request.check(source, inputs)
    if study:
        check_target(study, [*inputs, request.report_path(source)], "--study", [".toml"])
    entries, caveats = with_warnings(lambda: read_entries(files, conditions, reading))
    runs = [entry.run for entry in entries]
    if len(runs) > _MOST_RUNS:
        raise DataError(
            f"These are {len(runs)} runs. Choose up to {_MOST_RUNS} with --where or --sheet."
        )
    with held_warnings():
        found = analyze(runs if len(runs) > 1 else runs[0], **options)
    analyses = found.analyses if isinstance(found, Campaign) else [found]
    groups = list(dict.fromkeys(each.mechanisms for each in analyses if each.mechanisms))
    models = [fit.model for each in analyses for fit in each.best.values()]
    _warn(plain_words(text, models) for text in found.warnings)
    _warn(plain_words(text, each.fit.models) for each in groups for text in each.warnings)
    designs: list[Any] = []
    printed, failure = [], None
    for each in analyses:
        own, error = _designs(each, request, options["breakthrough"])
        failure, designs = failure or error, designs + own
        printed.append(each.to_dict() | {"designs": [design.to_dict() for design in own]})
    default = request.report_path(source).with_name(f"{source.stem}-study.toml")
    studies = _write_studies(groups, entries, study, default)
    if as_json:
        whole = {"runs": printed, "warnings": caveats, "report": str(request.report_path(source))}
        whole |= {"mechanisms": [each.to_dict() for each in groups], "studies": studies}
        whole |= {"campaign": found.to_dict()} if isinstance(found, Campaign) else {}
        click.echo(json.dumps(whole, indent=2, allow_nan=False))
    else:
        click.echo("\n\n".join([repr(found), *(design_text(each) for each in designs)]))
    caveats += [f"No design: {failure}"] if failure else []
    title = f"Analysis of {source.name if len(files) == 1 else source.stem}"
    request.write(source, inputs, [*unlisted(caveats, []), found, *designs], title)
    if failure:
        raise failure


def _write_studies(
    groups: list[Any], entries: list[Any], asked: Path | None, default: Path
) -> list[str]:
    """A study of each best column model. One that the user may have edited is not replaced."""
    from eqmodels.analysis.mechanisms.study_text import study_text
    from eqmodels.data.first_study import run_table
    from eqmodels.symbolic.files import write_atomically

    first = asked or default
    written: list[str] = []
    tables = {x.run.name: run_table(x, path_from(first.parent, x.source)) for x in entries}
    for group in groups:
        text = study_text(group.trials, group.models[0].hypothesis, tables, group.fit.values)
        path, count = first, 1
        is_replaced = asked is not None and not written
        while not is_replaced and path.exists() and path.read_bytes() != text.encode():
            count += 1
            path = first.with_stem(f"{first.stem}-{count}")
        write_atomically(path, text)
        click.echo(f"Wrote {path}, the best column model as a study.", err=True)
        written.append(str(path))
    return written


def _designs(found: Any, request: Request, limit: str) -> tuple[list[Any], Exception | None]:
    """By each solute's best model that knows the bed's size, and by the unused bed if possible."""
    from contextlib import suppress

    from eqmodels.analysis.scale_up import unused_bed
    from eqmodels.symbolic.errors import EqmodelsError

    if not request.wants_design:
        return [], None
    designs, run = [], found.run
    has_length = "length" in run or "length" in run.parameters
    try:
        for key, fit, remarks in _scalable(found):
            made = request.designed(fit, request.design, has_length, limit)
            designs.append(_remarked(made, key, remarks))
    except EqmodelsError as error:
        return designs, error
    if request.service_time and request.design.keys() <= {"flow"} and request.find != "flow":
        with suppress(EqmodelsError):  # a second opinion, which needs a finished curve
            time, flow = request.service_time, request.design.get("flow")
            designs.append(
                unused_bed(run, service_time=time, flow=flow, limit=request.limit or limit)
            )
    return designs, None


def _scalable(found: Any) -> list[tuple[str, Any, list[str]]]:
    from eqmodels.symbolic.errors import ParameterError

    chosen = []
    for key, ranking in found.rankings.items():
        names = [name for name in ranking.table.index if "flow" in ranking.fits[name].model]
        if names:
            behind = ranking.table["aicc"][names[0]] - ranking.table["aicc"].iloc[0]
            remark = (
                f"The design rests on {ranking.fits[names[0]].model.name}, which scales with the "
                f"bed but fits worse than {ranking.table.index[0]} (by {behind:.3g} in AICc)."
            )
            chosen.append((key, ranking.fits[names[0]], [remark] if behind > 10 else []))
    if not chosen or len(chosen) < len(found.rankings):
        raise ParameterError(
            "A design needs a breakthrough curve with its --feed, --flow and --mass."
        )
    return chosen


def _warn(caveats: Iterable[str]) -> None:
    from eqmodels.symbolic.errors import ModelWarning

    for caveat in caveats:
        warnings.warn(caveat, ModelWarning, stacklevel=1)


def _remarked(design: Any, key: str, remarks: list[str]) -> Any:
    from dataclasses import replace

    _warn(remarks)
    title = design.title + f" for {key}" * bool(key)
    return replace(design, title=title, warnings=(*remarks, *design.warnings))
