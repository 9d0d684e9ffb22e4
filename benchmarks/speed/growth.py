"""How time and memory grow with the size of a problem. Each figure needs its own process."""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import eqmodels as eq
from benchmarks.speed.case import Case
from benchmarks.speed.memory import forget_peak, peak_megabytes

SIZES = (("elements", 10), ("elements", 100), ("runs", 10), ("output times", 20_000))
_SECONDS = 5
_CASE = "kinetic_binary_pb_cd"


def _action(kind: str, size: int) -> Callable[[], Any]:
    case = Case(_CASE)
    study = case.study
    if kind == "runs":
        outlet = {
            "time": (case.times, "s"),
            "outlet[Pb]": (case.table.iloc[:, 0].to_numpy(), "mg/L"),
        }
        runs = [
            eq.Run(outlet, {"flow": f"{flow} mL/min"}, steps=study.steps)
            for flow in np.linspace(8.9, 9.1, size)
        ]
        return lambda: eq.fit(
            study.model, runs, study.parameters, estimate={"q_max[Pb]": "70 mg/g"}
        )
    settings: dict[str, Any] = (
        {"grid": {"z": (size, 3)}} if kind == "elements" else {"points": size}
    )
    simulator = eq.Simulator(study.model, study.parameters, steps=study.steps, **settings)
    return lambda: simulator.solve().outlet


def time_ratio(kind: str, size: int) -> float:
    """Ten small solves alternate with one ten times as large, so that both meet the same noise."""
    small, large = _action(kind, size), _action(kind, 10 * size)
    small(), large()
    ratios, deadline = [], time.process_time() + _SECONDS
    while (start := time.process_time()) < deadline:
        for _ in range(10):
            small()
        middle = time.process_time()
        large()
        ratios.append(10 * (time.process_time() - middle) / (middle - start))
    return float(np.median(ratios))


def added_megabytes(kind: str, size: int) -> float:
    """By how much the process's peak grows."""
    if kind == "solves":
        simulator = Case(_CASE).study.compile()
        flows = np.random.default_rng(0).uniform(4, 18, size + 100)
        for flow in flows[:100]:
            simulator.solve({"flow": flow}, ["flow"])
        before = peak_megabytes()
        for flow in flows[100:]:
            simulator.solve({"flow": flow}, ["flow"])
        return peak_megabytes() - before
    _action(kind, 2)()
    forget_peak()
    before = peak_megabytes()
    _action(kind, size)()
    return peak_megabytes() - before


if __name__ == "__main__":
    warnings.simplefilter("ignore", eq.ModelWarning)
    measure = {"time": time_ratio, "memory": added_megabytes}[sys.argv[1]]
    print(measure(sys.argv[2], int(sys.argv[3])))
