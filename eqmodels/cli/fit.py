"""`eqmodels fit`: estimate a study's parameters from its runs."""

from pathlib import Path
from typing import Any

import click

from eqmodels.cli.options import FILE

_TITLES = {
    "derived": "Derived results",
    "breakthrough": "Breakthrough times",
    "profile": "Profile-likelihood intervals",
    "bootstrap": "Bootstrap intervals",
    "posterior": "Credible intervals",
    "cross_validate": "Each run predicted from the others",
    "linearised": "Straight-line methods",
    "compare": "Models, best first",
    "sweep": "Breakthrough under other conditions",
    "next_experiments": "Next experiments, most informative first",
}


@click.command()
@click.argument("study", type=FILE)
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
@click.option("--save", type=FILE, help="Write the whole fit to this file, for eq.load_fit.")
@click.option("--profile", is_flag=True, default=None, help="Add profile-likelihood intervals.")
@click.option("--bootstrap", type=int, metavar="N", help="Add intervals from N refits.")
@click.option("--posterior", is_flag=True, default=None, help="Add Bayesian credible intervals.")
@click.option("--compare", multiple=True, metavar="MODEL", help="Rank against this library model.")
@click.option("--starts", type=int, help="The number of starts; by default, as many as needed.")
@click.option("--seed", type=int, help="Seeds the starts and the bootstrap.")
@click.option("--accuracy", type=float, help="Of simulations, as a share of the peak outlet.")
@click.option(
    "--errors",
    type=click.Choice(["auto", "independent"]),
    help="independent gives the classical standard errors.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster.")
@click.option(
    "--checkpoint", type=FILE, help="Keep finished jobs in this file, and resume from it."
)
def command(
    study: Path,
    as_json: bool,
    save: Path | None,
    profile: bool | None,
    bootstrap: int | None,
    posterior: bool | None,
    compare: tuple[str, ...],
    starts: int | None,
    seed: int | None,
    accuracy: float | None,
    errors: str | None,
    scheduler: str | None,
    checkpoint: Path | None,
) -> None:
    """Fit the model of a study file to its runs. Options override the keys of [fit]."""
    from contextlib import nullcontext

    from eqmodels.cli.targets import check_target
    from eqmodels.solvers.estimation.jobs.running import connect
    from eqmodels.study.fitting import inputs_of, with_options
    from eqmodels.study.load import load

    options: dict[str, Any] = {
        "profile": profile,
        "bootstrap": bootstrap,
        "posterior": posterior,
        "compare": list(compare) or None,
    }
    options |= {"starts": starts, "seed": seed, "accuracy": accuracy, "errors": errors}
    loaded = with_options(load(study), options)
    for option, path, other in (("--save", save, checkpoint), ("--checkpoint", checkpoint, None)):
        if path is not None:
            check_target(path, [*inputs_of(loaded), *filter(None, [other])], option)
    kept = checkpoint or _own_checkpoint(study)
    with connect(scheduler) if scheduler else nullcontext() as client:
        try:
            converged = _report(loaded, client, kept, save, as_json)
        except KeyboardInterrupt:
            click.echo("Interrupted. Run the same command to resume the finished work.", err=True)
            raise SystemExit(130) from None
    if kept is not None and checkpoint is None:
        kept.unlink(missing_ok=True)
    if not converged:
        raise SystemExit(1)


def _own_checkpoint(study: Path) -> Path | None:
    """A file in the user's cache, which lasts until the command has finished."""
    import hashlib
    import os

    from eqmodels.symbolic.cache import cache_folder

    folder = cache_folder("checkpoints")
    if folder is None or not os.access(folder, os.W_OK):
        return None
    return folder / f"{hashlib.sha256(os.fsencode(study.resolve())).hexdigest()[:32]}.json"


def _report(study: Any, client: Any, kept: Path | None, save: Path | None, as_json: bool) -> bool:
    """Print all that is worked out, even if a later part fails."""
    import json

    from eqmodels.solvers.estimation.fitted.tables import plain, shown, summary
    from eqmodels.solvers.estimation.result import state_of
    from eqmodels.study.fitting import analyses, fit_study

    fit = fit_study(study, client, kept)
    if save is not None:
        fit.save(save)
    results = fit.to_dict(study.fit_table.get("level", 0.95))
    if not as_json:
        click.echo(summary(state_of(fit), study.fit_table.get("level", 0.95), with_warnings=False))
    try:
        for key, found in analyses(study, fit, client, kept) if fit.converged else ():
            results[key] = found.to_dict() if key == "compare" else plain(found)
            if not as_json:
                text = repr(found) if key == "compare" else shown(found, bool(found.index.name))
                click.echo(f"\n{_TITLES[key]}\n{text}")
    finally:
        if as_json:
            click.echo(json.dumps(results, indent=2, allow_nan=False))
    return fit.converged
