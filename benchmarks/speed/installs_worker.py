"""Solves on request in one installation, which may be of an earlier release.

It reads a request and prints a reply, each as one line of JSON.
"""

import gc
import json
import sys
import time
from typing import Any

import eqmodels as eq


def integrators(results: list[Any]) -> set[str]:
    """The names of those that made the results."""
    if hasattr(results[0], "integrator"):
        return {result.integrator for result in results}
    # Early releases do not say, so see which kinds the process has made.
    kinds = {type(each).__name__ for each in gc.get_objects()}
    names = {"NativeIntegrator": "native", "PortableIntegrator": "casadi"}
    return {name for kind, name in names.items() if kind in kinds} or {"unknown"}


def solve(simulator: Any, changes: list[dict[str, float]], gradients: list[str]) -> dict[str, Any]:
    """The mean seconds of a solve and its tables, the integrators, and the last outlet."""
    results = []
    start = time.process_time()
    for change in changes:
        results.append(simulator.solve(change, gradients=gradients))
        tables = [results[-1].outlet, *results[-1].gradients.values()]
        assert len(tables) == 1 + len(gradients)
    return {
        "seconds": (time.process_time() - start) / len(changes),
        "integrators": sorted(integrators(results)),
        "outlet": results[-1].outlet.to_numpy().tolist(),
    }


def main() -> None:
    """A request that names a `study` starts a new simulator, and later ones use it."""
    for line in sys.stdin:
        request = json.loads(line)
        if "study" in request:
            simulator = eq.load(request["study"]).compile()
        print(json.dumps(solve(simulator, request["changes"], request["gradients"])), flush=True)


if __name__ == "__main__":
    main()
