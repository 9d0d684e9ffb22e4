"""`eqmodels init`: a first study for data files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from eqmodels.cli.campaign_options import campaign_arguments, namesake, path_from
from eqmodels.cli.reader_options import reader_options


@click.command()
@campaign_arguments
@click.option(
    "--out",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="The study to write, or - for standard output; the file's name with .toml by default.",
)
@click.option("--force", is_flag=True, help="Replace a study that exists.")
@click.option(
    "--mechanism",
    help="Start a column model with these resistances, like film+pore_diffusion. The others are "
    "dispersion, ldf, surface_diffusion and kinetics.",
)
@click.option(
    "--isotherm",
    type=click.Choice(["langmuir", "freundlich", "linear"]),
    help="Of the column model; Langmuir's by default.",
)
@reader_options
def command(
    files: list[Path],
    conditions: Path | None,
    out: Path | None,
    force: bool,
    mechanism: str | None,
    isotherm: str | None,
    reading: Any,
) -> None:
    """Write a commented study for data files, ready for `eqmodels fit`."""
    from eqmodels.data.campaign import read_entries
    from eqmodels.data.first_study import first_study
    from eqmodels.symbolic.files import write_atomically

    out = out or namesake(files).with_suffix(".toml")
    for file in [*files, *([conditions] if conditions else [])]:
        if out.exists() and file.exists() and out.samefile(file):
            raise click.UsageError(f"{out} is the data file. Name the study with --out.")
    if str(out) != "-" and out.exists() and not force:
        raise click.UsageError(f"{out} exists. Choose another with --out, or replace it: --force.")
    entries = read_entries(files, conditions, reading)
    if mechanism or isotherm:
        text = _column_study(entries, out.parent, mechanism or "ldf", isotherm or "langmuir")
    else:
        text = first_study(entries, [path_from(out.parent, each.source) for each in entries])
    if str(out) == "-":
        click.echo(text, nl=False)
    else:
        write_atomically(out, text)
        click.echo(f"Wrote {out}. Check it, and fit it with `eqmodels fit`.", err=True)


def _column_study(entries: Sequence[Any], folder: Path, mechanism: str, isotherm: str) -> str:
    from eqmodels.analysis.mechanisms.hypotheses import Hypothesis
    from eqmodels.analysis.mechanisms.study_text import study_text
    from eqmodels.analysis.mechanisms.trials import prepare
    from eqmodels.data.first_study import run_table
    from eqmodels.report.joint import bed_groups, companions

    runs, caveats = [entry.run for entry in entries], list[str]()
    groups = bed_groups(runs, caveats)
    if not groups:
        raise click.UsageError(
            "A column model needs breakthrough curves with their --feed, --flow, --length and "
            "--diameter."
        )
    if len(groups) > 1:
        caveats.append(
            "The beds differ in sorbent, pH or temperature. The study takes the first kind."
        )
    for caveat in caveats:
        click.echo(f"Warning: {caveat}", err=True)
    trials = prepare(groups[0], [], companions(groups[0], runs)[1])
    tables = {each.run.name: run_table(each, path_from(folder, each.source)) for each in entries}
    return study_text(trials, Hypothesis.named(mechanism, isotherm, trials), tables)
