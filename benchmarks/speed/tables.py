"""The benchmark's results, as Markdown tables and a plot."""

from pathlib import Path
from statistics import geometric_mean
from typing import Any

import click
import numpy as np
from matplotlib.figure import Figure

from benchmarks.speed.case import TARGET

Results = dict[str, dict[str, dict[str, Any]]]  # by case, solver and figure

_SOLVERS = {"eqmodels": "o-", "CADET": "s--", "SciPy": "^:"}


def _table(title: str, header: list[str], rows: list[list[Any]]) -> None:
    def cell(value: Any) -> str:
        if isinstance(value, str):
            return value
        return (
            "–"
            if np.isnan(value)
            else f"{value:.1e}"
            if value < 0.01
            else f"{float(f'{value:.3g}'):g}"
        )

    lines = [header, ["---"] * len(header), *([cell(value) for value in row] for row in rows)]
    click.echo(f"## {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines))


def print_tables(results: Results, program: dict[str, Any]) -> None:
    """A dash is a case that a peer cannot express, or on which it failed."""

    def figure(case: str, solver: str, name: str) -> float:
        return results[case].get(solver, {}).get(name, np.nan)

    def table(title: str, columns: list[tuple[str, str, str, float]]) -> None:
        rows = [
            [f"`{case}`", *(figure(case, s, name) * factor for _, s, name, factor in columns)]
            for case in results
        ]
        _table(title, ["Case", *(column[0] for column in columns)], rows)

    def each(name: str, factor: float, label: str = "") -> list[tuple[str, str, str, float]]:
        return [(f"{solver} {label}".strip(), solver, name, factor) for solver in _SOLVERS]

    table("Warm solve (ms) and its error", each("solve", 1e3) + each("error", 1, "error"))
    gradients = [
        c
        for n in (1, 4, 8)
        for c in each(f"{n} gradients", 1e3, f"({n})")
        if (c[1], n) != ("CADET", 8)
    ]
    table(
        "Solve with 1, 4 and 8 gradients (ms)",
        sorted(gradients, key=lambda c: list(_SOLVERS).index(c[1])),
    )
    table(
        "Fit of three parameters (s), and their worst error (%)",
        each("fit", 1) + each("fit error", 100, "error"),
    )
    first = [
        ("Build (s)", "build", 1),
        ("Command (s)", "first command", 1),
        ("Imports", "first command", 1 / program["import"]),
        ("Memory (MB)", "memory", 1),
    ]
    table(
        "First use, with an empty cache",
        [(label, "eqmodels", name, factor) for label, name, factor in first],
    )
    settings = [
        [
            f"`{case}`",
            *(
                ", ".join(f"{k} {v}" for k, v in found.get(s, {}).get("setting", {}).items()) or "–"
                for s in ("CADET", "SciPy")
            ),
        ]
        for case, found in results.items()
    ]
    _table("The peers' settings", ["Case", "CADET", "SciPy"], settings)
    rows = [[problem, *figures] for problem, figures in program["growth"].items()]
    _table(
        "Growth",
        ["Problem", "Time ratio", "Added MB, small", "Added MB, large"],
        [[*row[:2], *(f"{x:.1f}" for x in row[2:])] for row in rows],
    )
    for solver, name in (
        ("CADET", "solve"),
        ("CADET", "4 gradients"),
        ("SciPy", "solve"),
        ("SciPy", "fit"),
    ):
        ratios = {
            case: figure(case, solver, name) / figure(case, "eqmodels", name) for case in results
        }
        if known := [ratio for ratio in ratios.values() if not np.isnan(ratio)]:
            click.echo(
                f"- {name}, against {solver}: {geometric_mean(known):.1f} times as fast by "
                f"geometric mean over {len(known)} cases, "
                f"from {min(known):.1f} to {max(known):.1f}."
            )
    cost = geometric_mean(
        figure(c, "eqmodels", "4 gradients") / figure(c, "eqmodels", "solve") for c in results
    )
    click.echo(f"- Four gradients cost {cost:.1f} plain solves by geometric mean.")
    click.echo(
        f"- The imports take {program['import']:.2f} s, and `eqmodels --help` "
        f"{program['help']:.2f} s."
    )
    click.echo(f"- 1,000 solves grow the process by {program['leak']:.1f} MB.")


def work_precision_plot(results: Results, path: Path) -> None:
    """For each solver, the settings that no other of its own beats in both time and error."""
    rows = (len(results) + 3) // 4
    figure = Figure(figsize=(12, 2.9 * rows), layout="constrained")
    for place, (case, solvers) in enumerate(results.items(), 1):
        axes = figure.add_subplot(rows, 4, place, title=case, xlabel="time (s)", ylabel="error")
        for number, (solver, style) in enumerate(_SOLVERS.items()):
            if solver in solvers:
                tried = np.array(sorted(solvers[solver]["tried"]))
                front = tried[tried[:, 1] <= np.minimum.accumulate(tried[:, 1])]
                axes.loglog(*front.T, style, color=f"C{number}", label=solver, markersize=4)
        axes.axhline(TARGET, color="grey", linewidth=0.6)
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        if place == 1:
            figure.legend(loc="outside lower center", ncols=len(_SOLVERS))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
