"""Error against time, for each solver and case."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.speed.case import TARGET

Tried = dict[str, dict[str, list[tuple[float, float]]]]  # seconds and errors, by case and solver

_SOLVERS = {"eqmodels": "o-", "CADET": "s--", "SciPy": "^:"}


def work_precision_plot(results: Tried, path: Path) -> None:
    """For each solver, the settings that no other of its own beats in both time and error."""
    rows = (len(results) + 3) // 4
    figure = Figure(figsize=(12, 2.9 * rows), layout="constrained")
    for place, (case, solvers) in enumerate(results.items(), 1):
        axes = figure.add_subplot(rows, 4, place, title=case, xlabel="time (s)", ylabel="error")
        for number, (solver, style) in enumerate(_SOLVERS.items()):
            if solver in solvers:
                tried = np.array(sorted(solvers[solver]))
                front = tried[tried[:, 1] <= np.minimum.accumulate(tried[:, 1])]
                axes.loglog(*front.T, style, color=f"C{number}", label=solver, markersize=4)
        axes.axhline(TARGET, color="grey", linewidth=0.6)
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        if place == 1:
            figure.legend(loc="outside lower center", ncols=len(_SOLVERS))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
