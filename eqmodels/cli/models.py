"""`eqmodels models`: what the library holds."""

import click


@click.command()
@click.argument("name", required=False)
@click.option("--latex", is_flag=True, help="Print the named model's equations as LaTeX.")
@click.option("--markdown", is_flag=True, help="Print the reference page of the whole library.")
def command(name: str | None, latex: bool, markdown: bool) -> None:
    """List the library's models and parts, or show one.

    With a NAME, this prints the equations, units, assumptions, range of validity and source.
    """
    if latex and name is None:
        raise click.UsageError(
            "--latex needs a model's name, as in: eqmodels models thomas --latex"
        )
    if markdown and name is not None:
        raise click.UsageError("--markdown covers the whole library. Leave the name out.")
    from eqmodels.library import catalogue

    if name is not None and name not in catalogue.names() and not latex:
        from eqmodels.library import parts

        if name in parts.builders():
            click.echo(parts.builders()[name])
            return
    if name is not None:
        model = catalogue.lookup(name)
        click.echo(model.latex() if latex else str(model))
    elif markdown:
        from eqmodels.library import reference

        click.echo(reference.markdown().encode(), nl=False)
    else:
        _list_all()


def _list_all() -> None:
    from eqmodels.library import catalogue, parts

    width = max(map(len, catalogue.names()))
    for kind, names in catalogue.names_by_kind().items():
        click.echo(kind)
        for each in names:
            click.echo(f"  {each:{width}}  {catalogue.lookup(each).description}")
    # Parts are marked with a dash, so that the indented lines remain the models' names.
    click.echo("Functions that compose models from parts")
    for each, documentation in parts.builders().items():
        click.echo(f"- {each:{width}}  {documentation.splitlines()[0]}")
    click.echo("Their options")
    for each, choices in parts.options().items():
        click.echo(f"- {each:{width}}  {choices}")
