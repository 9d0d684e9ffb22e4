"""`eqmodels optimize`: the optimum that a study's [optimize] table asks for."""

from pathlib import Path

import click

from eqmodels.cli.options import FILE


@click.command()
@click.argument("study", type=FILE)
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster.")
def command(study: Path, as_json: bool, scheduler: str | None) -> None:
    """Choose sizes, conditions and durations for a study's model, or for its fit."""
    import json

    from eqmodels.study.load import load
    from eqmodels.study.optimisation import optimize_study

    best = optimize_study(load(study), scheduler)
    click.echo(json.dumps(best.to_dict(), indent=2) if as_json else repr(best))
