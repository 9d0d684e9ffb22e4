"""`eqmodels simulate`: a study's outlet curve as a CSV file."""

import re
from pathlib import Path

import click

from eqmodels.cli.options import FILE
from eqmodels.cli.targets import check_target


@click.command()
@click.argument("study", type=FILE)
@click.option(
    "--out",
    type=FILE,
    help="The CSV file to write; standard output by default.",
)
@click.option(
    "--accuracy",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=1e-3,
    show_default=True,
    help="The largest error, as a share of each component's peak.",
)
def command(study: Path, out: Path | None, accuracy: float) -> None:
    """Simulate the steps of a study file."""
    from eqmodels.study.load import load
    from eqmodels.study.simulation import simulate
    from eqmodels.symbolic.files import write_atomically

    loaded = load(study)
    if out is not None:
        inputs = [study, *(source.path for source in loaded.sources)]
        check_target(out, inputs, "--out", (".csv", ".txt", ".dat", ""))
    table, note = simulate(loaded, accuracy)
    text = table.rename(columns=_inert).to_csv(float_format="%.10g", lineterminator="\n")
    if out is None:
        click.echo(text, nl=False)
    else:
        write_atomically(out, text)
    if note:
        click.echo(note, err=True)


def _inert(header: str) -> str:
    """A spreadsheet would run a header such as `=1+1`; after an apostrophe it is text."""
    return f"'{header}" if re.match(r"\s*[=+@-]", header) else header
