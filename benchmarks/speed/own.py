"""eqmodels itself, at its default settings."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import eqmodels as eq
from benchmarks.speed.case import Case
from benchmarks.speed.processes import in_new_process
from benchmarks.speed.tuning import FIT_START

_SOLVES = 100  # in a series
_FINE = 1e-5  # the accuracy of the curves that stand in for the truth at changed values


def first_use(case: Case) -> list[float]:
    """The seconds of a whole `eqmodels simulate`: with an empty cache, and when it is repeated."""
    with tempfile.TemporaryDirectory() as cache:
        command = ["-m", "eqmodels", "simulate", case.path, "--out", Path(cache, "out.csv")]
        return [in_new_process(command, cache).seconds for _ in range(2)]


def _changes(case: Case, factors: np.ndarray) -> dict[str, float]:
    binding = case.binding
    pairs = zip(case.changing_names(), factors, strict=True)
    return {name: factor * binding.si[name] / binding.scale(name) for name, factor in pairs}


def curve(case: Case, simulator: eq.Simulator, factors: np.ndarray) -> np.ndarray:
    """The outlet over the feed, with the changing values multiplied by these factors."""
    outlet = simulator.solve(_changes(case, factors)).outlet
    return outlet.to_numpy() / (1e3 * case.values["feed"])


def true_curves(case: Case, count: int) -> list[np.ndarray]:
    """The outlet for the first values of the series, a hundred times as accurately."""
    simulator = case.study.compile(_FINE)
    return [curve(case, simulator, factors) for factors in case.factors(count)]


def series(case: Case, seed: int, gradients: int = 0, accuracy: float = 1e-3) -> float:
    """The mean seconds of a solve and its tables, when the values change each time.

    The first solve, at the study's own values, is not counted. Any later verification is. Each
    seed gives other values, so that no series gains from what an earlier one left in a cache.
    """
    names = case.gradient_names(gradients)
    changes = [_changes(case, x) for x in case.factors(_SOLVES // (1 + gradients), seed)]
    simulator = case.study.compile(accuracy)
    simulator.solve(gradients=names)
    start = time.process_time()
    for change in changes:
        result = simulator.solve(change, gradients=names)
        tables = [result.outlet, *result.gradients.values()]
        assert len(tables) == 1 + gradients
    return (time.process_time() - start) / len(changes)


def fit(case: Case) -> tuple[float, float]:
    """The seconds for a whole fit from its start, all checks included, and its worst error."""
    binding, names = case.binding, case.fit_names()
    truth = np.array([binding.si[name] / binding.scale(name) for name in names])
    starts = {}
    for name, start in zip(names, truth * FIT_START, strict=True):
        starts[name] = f"{start} {binding.units[name]}"
    columns = {"time": (case.times, "s")}
    for place, component in enumerate(case.components):
        columns[f"outlet[{component}]"] = (case.table.iloc[:, place].to_numpy(), "mg/L")
    run = eq.Run(columns, steps=case.study.steps)
    fit_with = eq.fit  # its modules are imported before the clock starts
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=eq.ModelWarning):  # the data are exact
        found = fit_with(case.study.model, run, case.study.parameters, estimate=starts)
    seconds = time.process_time() - began
    estimates = np.array([found.values[name].value for name in names])
    return seconds, float(abs(estimates / truth - 1).max())
