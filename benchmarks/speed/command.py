"""Runs every solver on every case, and prints the tables of docs/performance.md."""

import shutil
from pathlib import Path
from typing import Any

import click
import numpy as np

from benchmarks.speed import growth, own, tuning
from benchmarks.speed.cadet import Cadet
from benchmarks.speed.case import FOLDER, Case, NotExpressible
from benchmarks.speed.lines import MethodOfLines
from benchmarks.speed.tables import print_tables, work_precision_plot

_ACCURACIES = (3e-2, 1e-2, 1e-3, 1e-4, 1e-5)


def _own(case: Case) -> dict[str, Any]:
    seconds, error = own.warm(case)
    figures: dict[str, Any] = {"solve": seconds, "error": error, **own.first_use(case)}
    figures |= {f"{n} gradients": own.warm(case, gradients=n)[0] for n in (1, 4, 8)}
    figures["fit"], figures["fit error"] = own.fit(case)
    figures["tried"] = [own.warm(case, accuracy) for accuracy in _ACCURACIES]
    return figures


def _peer(case: Case, solver: Cadet | MethodOfLines) -> dict[str, Any]:
    tuned = tuning.tune(case, solver, solver.choices, solver.start)
    figures = {
        "solve": tuned.seconds,
        "error": tuned.error,
        "setting": tuned.setting,
        "tried": tuned.tried,
    }
    figures["fit"], figures["fit error"] = tuning.fit(case, solver, tuned.setting)
    if isinstance(solver, MethodOfLines):  # a finite difference is one more solve
        return figures | {f"{n} gradients": (n + 1) * tuned.seconds for n in (1, 4, 8)}
    for n in (1, 4):
        trials = [solver(case.values, tuned.setting, case.gradient_names(n)) for _ in range(3)]
        figures[f"{n} gradients"] = min(
            (trial.seconds for trial in trials if trial), default=np.nan
        )
    return figures


def _whole_program() -> dict[str, Any]:
    def grown(measure: str, kind: str, size: int) -> float:
        return float(own.in_new_process(["-m", growth.__name__, measure, kind, str(size)])[1])

    return {
        "import": min(own.in_new_process(own.IMPORT)[0] for _ in range(5)),
        "help": min(own.in_new_process(["-m", "eqmodels", "--help"])[0] for _ in range(5)),
        "growth": {
            f"{size} to {10 * size} {kind}": [
                grown("time", kind, size),
                *(grown("memory", kind, each) for each in (size, 10 * size)),
            ]
            for kind, size in growth.SIZES
        },
        "leak": grown("memory", "solves", 1000),
    }


@click.command()
@click.option(
    "--cadet",
    type=click.Path(exists=True, path_type=Path),
    default=shutil.which("cadet-cli"),
    help="CADET-Core's cadet-cli; needs h5py.",
)
@click.option("--case", "names", multiple=True, help="Run this case alone; may be repeated.")
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    default=Path("benchmarks/results/work-precision.png"),
    show_default=True,
)
def main(cadet: Path | None, names: tuple[str, ...], plot: Path) -> None:
    """Time eqmodels and its peers on one thread, at an outlet error of 1e-3."""
    results: dict[str, dict[str, Any]] = {}
    for name in names or sorted(path.stem for path in FOLDER.glob("*.toml")):
        click.echo(f"{name} ...", err=True)
        case = Case(name)
        results[name] = {"eqmodels": _own(case), "SciPy": _peer(case, MethodOfLines(case))}
        try:
            if cadet:
                results[name]["CADET"] = _peer(case, Cadet(cadet, case))
        except NotExpressible as reason:
            click.echo(f"CADET cannot express {name}: {reason}.\n")
    print_tables(results, _whole_program())
    work_precision_plot(results, plot)
