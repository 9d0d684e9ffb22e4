"""The optimiser against a dense search, and the cyclic state against repeated cycles.

Run: python -m benchmarks.optimisation
"""

import time
from itertools import product
from pathlib import Path

import click
import numpy as np

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.study.optimisation import optimize_study

STUDY = Path(__file__).parents[1] / "examples" / "studies" / "least_cost.toml"
_LEVELS = 40  # of the length and of the diameter; each solve gives all service times


def _cost(length: float, diameter: float, days: np.ndarray) -> np.ndarray:
    """The study's cost per cubic metre, written out anew."""
    mass, treated = 1100 * 0.55 * np.pi / 4 * diameter**2 * length, 48 * days
    return (20 * mass + 500) / treated + 30 * np.pi * diameter * (length + diameter) / 48


def _pressure_drop(length: float, diameter: float) -> float:
    velocity, size, void = 2 / 3600 / (np.pi / 4 * diameter**2), 0.8e-3, 0.45
    slope = 150 * 0.89e-3 * (1 - void) * velocity / size**2 + 1.75 * 997 * velocity**2 / size
    return length * slope * (1 - void) / void**3


def _dense_search() -> tuple[float, ...]:
    study, days = eq.load(STUDY), np.geomspace(2, 200, 2000)
    simulator = eq.Simulator(study.model, study.parameters, times=(days, "day"))
    best = (np.inf,)
    for length, diameter in product(np.geomspace(0.3, 3, _LEVELS), np.geomspace(0.3, 1.5, _LEVELS)):
        if _pressure_drop(length, diameter) <= 1e4:
            outlet = simulator.solve({"length": length, "diameter": diameter}).outlet["Pb"]
            served = days[np.maximum.accumulate(outlet.to_numpy()) <= 0.01]
            if len(served):
                best = min(
                    best, (_cost(length, diameter, served[-1]), length, diameter, served[-1])
                )
    return best


def against_a_dense_search() -> None:
    best = optimize_study(eq.load(STUDY))
    found = [best["cost"].to("EUR/m^3"), best["length"].to("m"), best["diameter"].to("m")]
    found.append(best["service_time"].to("day"))
    click.echo("cost, length, diameter, days")
    click.echo(f"optimiser, {best.solves} solves: {np.round(found, 4)}")
    click.echo(f"dense search, {_LEVELS**2} beds: {np.round(_dense_search(), 4)}")


def against_repeated_cycles() -> None:
    bed = lib.column(["Pb"], film=True, particle="ldf")
    values = eq.load(STUDY).parameters | {"length": "20 cm", "diameter": "5 cm"}
    values |= {"feed": "50 mg/L"}
    cycle = [eq.Step("2.5 h"), eq.Step("0.6 h", {"feed": 0, "affinity": "0.004 L/mg"})]

    def timed(count: int, cyclic: bool = False, flow: float = 80) -> tuple[np.ndarray, float]:
        given, start = values | {"flow": (flow, "mL/min")}, time.process_time()
        result = eq.Simulator(bed, given, steps=cycle * count, points=20 * count + 1, cyclic=cyclic)
        outlets = result.solve().outlet.to_numpy()[1:].reshape(count, 20)
        return outlets, time.process_time() - start

    outlets, _ = timed(300)
    peak = outlets[-1].max()
    needed = 1 + int((abs(outlets - outlets[-1]).max(axis=1) > 1e-3 * peak).sum())
    timed(1, cyclic=True)  # so that neither pays for building the model
    direct = timed(1, cyclic=True)[0]
    # How many cycles the search takes varies by chance, so it is timed at many nearby flows.
    flows = np.linspace(79, 81, 21)
    shares = [timed(1, True, flow)[1] / timed(needed, False, flow)[1] for flow in flows]
    difference = abs(direct - outlets[-1]).max() / peak
    click.echo(
        f"{needed} cycles settle to 1e-3. The cyclic state takes {np.median(shares):.2f} of their "
        f"time, at most {max(shares):.2f}, and is {difference:.1e} from cycle 300."
    )


if __name__ == "__main__":
    against_a_dense_search()
    against_repeated_cycles()
