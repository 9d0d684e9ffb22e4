"""Runs every solver on every case, and prints the tables of docs/performance.md."""

import shutil
from pathlib import Path

import click

from benchmarks.speed import installs, parts
from benchmarks.speed.case import FOLDER, Case
from benchmarks.speed.plot import work_precision_plot

_PARTS = ("solves", "fits", "first", "peers", "growth", "installs")
_EXISTING = click.Path(exists=True, path_type=Path)
_PEERS = Path(__file__).parents[3] / "shared" / "peers"


@click.command()
@click.option(
    "--cadet",
    type=_EXISTING,
    default=shutil.which("cadet-cli"),
    help="CADET-Core's cadet-cli; needs h5py.",
)
@click.option("--epa", type=_EXISTING, help="A checkout of US EPA's Water_Treatment_Models.")
@click.option(
    "--peers",
    type=_EXISTING,
    default=_PEERS if _PEERS.exists() else None,
    help="The folder of EPA's and PHREEQC's cases; by default ../shared/peers.",
)
@click.option(
    "--against",
    default=installs.EARLIER_RELEASE,
    show_default=True,
    metavar="COMMIT",
    help="The release beside which the part installs times the last commit.",
)
@click.option(
    "--environments",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the virtual environments of the part installs in this folder, and use them again.",
)
@click.option("--case", "names", multiple=True, help="Run this case alone; may be repeated.")
@click.option(
    "--part",
    "chosen",
    type=click.Choice(_PARTS),
    multiple=True,
    default=_PARTS,
    help="Run this part alone; may be repeated.",
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    help="Instead, search for the peers' best settings and draw all that were tried in this file.",
)
def main(
    cadet: Path | None,
    epa: Path | None,
    peers: Path | None,
    against: str,
    environments: Path | None,
    names: tuple[str, ...],
    chosen: tuple[str, ...],
    plot: Path | None,
) -> None:
    """Time eqmodels and its peers on one thread, at an outlet error of 1e-3."""

    def selected(paths: list[Path]) -> list[Path]:
        return [path for path in paths if not names or path.stem in names]

    cases = [Case(path.stem) for path in selected(sorted(FOLDER.glob("*.toml")))]
    if plot:
        work_precision_plot({case.name: parts.all_settings(case, cadet) for case in cases}, plot)
        return
    if "solves" in chosen and cases:
        parts.solves(cases, cadet)
    if "fits" in chosen and cases:
        parts.fits(cases, cadet)
    if "first" in chosen and cases:
        parts.first_answers(cases)
    if "peers" in chosen and peers:
        references = [*sorted(peers.glob("epa_*.csv")), *sorted(peers.glob("phreeqc*.csv"))]
        parts.peer_cases(selected(references), epa)
    if "growth" in chosen:
        parts.mixtures()
        parts.sizes()
    if "installs" in chosen and cases:
        installs.side_by_side(cases, against, environments)
