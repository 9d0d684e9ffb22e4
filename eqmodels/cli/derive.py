"""`eqmodels derive`: results from a model's equations, step by step."""

import click


def _pairs(option: str, entries: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for entry in entries:
        left, separator, right = (part.strip() for part in entry.partition("="))
        if not (left and separator and right):
            raise click.BadParameter(f"write {entry!r} as NAME=VALUE.", param_hint=option)
        if left in pairs:
            raise click.BadParameter(f"{left} is given twice.", param_hint=option)
        pairs[left] = right
    return pairs


@click.command()
@click.argument("model")
@click.argument("goal", required=False)
@click.option(
    "--assume",
    multiple=True,
    metavar="NAME=VALUE",
    help="A value, a limit or a dropped term: dispersion=0, affinity=inf, 'diff(c,t)=0'.",
)
@click.option(
    "--candidate",
    multiple=True,
    metavar="VARIABLE=FORMULA",
    help="Check your own solution instead. Exits 1 unless it is verified.",
)
@click.option("--time-limit", default=60.0, show_default=True, help="In seconds.")
@click.option("--json", "as_json", is_flag=True, help="Print the derivation as JSON.")
@click.option("--latex", is_flag=True, help="Print the derivation as LaTeX.")
def command(
    model: str,
    goal: str | None,
    assume: tuple[str, ...],
    candidate: tuple[str, ...],
    time_limit: float,
    as_json: bool,
    latex: bool,
) -> None:
    """Derive results from a model, step by step.

    MODEL is a library name or a study file. GOAL is solution, isotherm, front, moments,
    driving_force or dimensionless; by default, the first that suits the model.
    """
    import json

    from eqmodels.algebra.derivation.derive import derive
    from eqmodels.study.load import model_from
    from eqmodels.symbolic.errors import ComputationError

    if as_json and latex:
        raise click.UsageError("Choose --json or --latex, not both.")
    assumptions, solution = _pairs("--assume", assume), _pairs("--candidate", candidate)
    result = derive(
        model_from(model),
        goal,
        assume=assumptions,
        candidate=solution or None,
        time_limit=time_limit,
    )
    if as_json:
        click.echo(json.dumps(result.to_dict(), indent=2))
    else:
        click.echo(result.latex() if latex else repr(result))
    if result.verdict != "verified":
        raise ComputationError(f"The candidate is {result.verdict}.")
