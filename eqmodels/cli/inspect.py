"""`eqmodels inspect`: how a data file was understood."""

import json
from pathlib import Path
from typing import Any

import click

from eqmodels.cli.options import FILE
from eqmodels.cli.reader_options import reader_options


@click.command()
@click.argument("file", type=FILE)
@click.option("--json", "as_json", is_flag=True, help="Write JSON, with every value.")
@reader_options
def command(file: Path, as_json: bool, reading: Any) -> None:
    """Show how a data file is understood: its columns, units, runs and irregular rows."""
    from eqmodels.data import description
    from eqmodels.data.meaning.interpretation import candidates_in, tables_in
    from eqmodels.data.read import built

    tables = tables_in(file, reading)
    if not as_json:  # first, since it helps to settle a refusal
        click.echo("\n\n".join(description.table_text(table) for table in tables))
    candidates = candidates_in(tables, reading)
    runs = [(candidate, built(candidate)) for candidate in candidates]
    if as_json:
        summary = {
            "tables": [description.table_data(table) for table in tables],
            "runs": [description.run_data(*pair) for pair in runs],
        }
        click.echo(json.dumps(summary))
    else:
        click.echo("".join(f"\n{description.run_text(*pair)}\n" for pair in runs), nl=False)
