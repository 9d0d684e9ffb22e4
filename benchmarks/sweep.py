"""Random compositions over realistic decades, each checked twice.

A draw passes if the solver warns of nothing, its outlet is within the requested accuracy of a far
finer solve, and what was fed and did not leave is what the reactor holds.
Run `python -m benchmarks.sweep`. With `--nearby`, each draw follows a solve at slightly other
values, whose grids it may reuse.
"""

import contextlib
import math
import random
import sys
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.library.binding import BINDINGS
from eqmodels.solvers.marching.scheduled import LEAST_PEAK

ACCURACY = 1e-3
_ISOTHERMS = ("linear", "langmuir", "langmuir", "freundlich", "sips", "toth", "redlich_peterson")
# Listed here, so that a seed draws the same composition when the library grows.
_PARTICLES = (
    None,
    "ldf",
    "surface_diffusion",
    "pore_diffusion",
    "pore_surface_diffusion",
    "shrinking_core",
)
_TIGHTER = 10
_RUNGS = 3  # about 2.5 times the nodes, and a thirtieth of the tolerance
_PER_SI = 1000  # g/m^3 in a kg/m^3
_CLOSURE = 1e-4
_UNITS = {"outlet": "g/m^3", "concentration": "g/m^3", "loading": "g/kg", "held": "g"}


@dataclass(frozen=True)
class Draw:
    """A composition with values, and the seconds for which it runs."""

    reactor: str
    options: dict[str, Any]
    values: dict[str, Any]
    duration: float

    def simulator(self, accuracy: float) -> eq.Simulator:
        """With the results in the units of the values."""
        model = getattr(lib, self.reactor)(**self.options)
        values = {name: value for name, value in self.values.items() if name in model}
        units = {k: v for k, v in _UNITS.items() if f"{k}[A]" in model.outputs}
        if self.reactor != "batch":
            model, units = _with_collector(model), units | {"collected": "g"}
        steps = [eq.Step((self.duration, "s"))]
        return eq.Simulator(model, values, steps=steps, accuracy=accuracy, units=units)


def _with_collector(model: eq.Model) -> eq.Model:
    """The model with all that leaves it summed up, which no sampling of a steep front can do."""
    t = model.time
    sums = {name: eq.Variable(f"collected[{name}]", "mg", t) for name in model.components}
    return eq.Model(
        [
            *model.equations,
            *(x.diff(t) - model["flow"] * model.outputs[f"outlet[{n}]"] for n, x in sums.items()),
        ],
        [*model.conditions, *(eq.at(t, 0, x) for x in sums.values())],
        model.outputs | {x.name: x for x in sums.values()},
        name=model.name,
    )


def _composition(rng: random.Random) -> tuple[str, dict[str, Any]]:
    while True:
        reactor = rng.choice(["column"] * 4 + ["batch", "tank"])
        options: dict[str, Any] = {
            "components": ["A", "B", "C"][: rng.choice([1, 1, 1, 2, 3])],
            "film": rng.random() < 0.6,
            "particle": rng.choice(_PARTICLES),
            "shape": rng.choice(["sphere", "sphere", "cylinder", "slab"]),
            "binding": rng.choice(["equilibrium"] * 3 + list(BINDINGS)),
            "isotherm": rng.choice([None, *_ISOTHERMS]),
        }
        if reactor == "column":
            options["transport"] = rng.choice(["dispersed", "dispersed", "plug"])
        try:
            getattr(lib, reactor)(**options)
        except eq.ModelError:
            continue
        return reactor, options


def draw(seed: int) -> Draw:
    """The same draw for the same seed."""
    rng = random.Random(seed)
    reactor, options = _composition(rng)

    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    def each(centre: float, unit: str) -> dict[str, tuple[float, str]]:
        return {name: (centre * between(0.5, 2), unit) for name in options["components"]}

    feed, partition = between(1e-4, 300), between(0.02, 20)  # mg/L, and L/g at that feed
    strength, radius, density = between(0.1, 100), between(1e-4, 1.5e-3), between(100, 1200)
    length, contact, porosity = between(0.03, 2), between(30, 1200), rng.uniform(0.35, 0.75)
    bed_volume, dose = math.pi * (length / 4) ** 2 / 4 * length, between(0.2, 5) / partition
    filling = contact * (porosity + (1 - porosity) * density * partition)
    if reactor != "column":
        filling = between(1e3, 3e5)
    rate = between(1, 100) / filling
    flow = bed_volume / contact if reactor == "column" else 1e-3 * (1 + dose * partition) / filling
    values = {
        "length": (length, "m"),
        "diameter": (length / 4, "m"),
        "flow": (flow, "m^3/s"),
        "bed_porosity": porosity,
        "dispersion": (length**2 / (contact * porosity) / between(5, 1000), "m^2/s"),
        "volume": (1e-3, "m^3"),
        "dose": (dose, "kg/m^3"),
        "particle_radius": (radius, "m"),
        "particle_density": (density, "kg/m^3"),
        "particle_porosity": rng.uniform(0.3, 0.8),
        "film_coefficient": each(between(2e-6, 1e-4), "m/s"),
        "pore_diffusivity": each(between(3e-11, 1e-9), "m^2/s"),
        "surface_diffusivity": each(between(1e-14, 1e-11), "m^2/s"),
        "rate_constant": each(rate, "1/s"),
        "second_order_rate": each(rate / (partition * feed), "g/(mg*s)"),
        "adsorption_rate": each(rate / feed, "L/(mg*s)"),
        "partition": each(partition, "L/g"),
        "q_max": each(partition * feed * (1 + 1 / strength), "mg/g"),
        "affinity": each(strength / feed, "L/mg"),
        "freundlich_k": each(partition * feed, "mg/g"),
        "reference_concentration": (feed, "mg/L"),
        "freundlich_n": rng.uniform(1.1, 4),
        "sips_n": rng.uniform(0.8, 2.5),
        "toth_n": rng.uniform(0.4, 1),
        "redlich_peterson_exponent": rng.uniform(0.6, 1),
    }
    values["feed"] = values["initial_concentration"] = each(feed, "mg/L")
    return Draw(reactor, options, values, filling * rng.uniform(1.2, 3))


def _imbalance(case: Draw, result: Any) -> float:
    """From the outputs alone, not from the solver's own account."""
    supply = np.array([value for value, _ in case.values["feed"].values()])
    liquid = result.outlet.to_numpy()
    if case.reactor == "batch":
        sorbed = case.values["dose"][0] * result.output("loading").to_numpy()[-1]
        return float(np.abs((liquid[-1] + sorbed) / supply - 1).max())
    passed = case.values["flow"][0] * case.duration
    found = (result.output("held") + result.output("collected")).to_numpy()[-1]
    return float(np.abs(found / (passed * supply) - 1).max())


def _reference(case: Draw) -> np.ndarray:
    """The outlet at a tighter accuracy, or `SolveError`."""
    with warnings.catch_warnings(action="error", category=eq.ModelWarning):
        try:
            return case.simulator(ACCURACY / _TIGHTER).solve().outlet.to_numpy()
        except (eq.SolveError, eq.ModelWarning):
            pass
    # Checking that solve takes more work than is allowed, but making it does not.
    simulator = case.simulator(ACCURACY)
    outlets = list(simulator.model.outputs)[: len(case.options["components"])]
    resolution = simulator.resolve({}, outlets)
    for axis in ("time", "smoothing", *range(len(resolution.grids))):
        resolution = resolution.refined(axis, _RUNGS)
    return np.column_stack(list(simulator.sample({}, resolution).values.values())) * _PER_SI


def _solve_nearby(simulator: eq.Simulator, rng: random.Random) -> None:
    """With one to four kinds of value up to a tenth smaller or larger."""
    binding, changes = simulator.binding, {}
    kinds = sorted({name.split("[")[0] for name in binding.si} - {"active_fraction"})
    for kind in rng.sample(kinds, rng.randint(1, 4)):
        factor = rng.uniform(0.9, 1.1)
        for x in simulator.model.named(kind):
            value = factor * binding.si[x.name] / binding.scale(x.name)
            if value in x.declaration.domain:
                changes[x.name] = value
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(eq.SolveError):
        simulator.solve(changes)


def judge(case: Draw, nearby: random.Random | None = None) -> tuple[str, str]:
    """The verdict, and the figures behind it. With `nearby`, another solve comes first.

    It is `passed`, `wrong`, `raised`, `warned` (the solver said that some output is inexact),
    or `unchecked` (there is no reference).
    """
    with warnings.catch_warnings(action="error", category=eq.ModelWarning):
        try:
            simulator = case.simulator(ACCURACY)
            if nearby:
                _solve_nearby(simulator, nearby)
            result = simulator.solve()
            imbalance = _imbalance(case, result)
        except (eq.SolveError, eq.ModelWarning) as error:
            return "raised" if isinstance(error, eq.SolveError) else "warned", str(error)
    if not imbalance <= _CLOSURE:
        return "wrong", f"imbalance {imbalance:.1e}"
    try:
        reference = _reference(case)
    except eq.SolveError as error:
        return "unchecked", str(error)
    feeds = np.array([value for value, _ in case.values["feed"].values()])
    peaks = np.maximum(abs(reference).max(axis=0), LEAST_PEAK * feeds)
    errors = (abs(result.outlet.to_numpy() - reference) / peaks).max(axis=1)
    figures = f"error {errors.max():.1e}, imbalance {imbalance:.1e}"
    if errors.max() <= ACCURACY:
        return "passed", figures
    return "wrong", f"{figures}, at {(errors > ACCURACY).sum()} times"


@click.command()
@click.option("--first", default=0, help="The first seed.")
@click.option("--draws", default=200, help="How many seeds.")
@click.option("--nearby", is_flag=True, help="Solve at slightly other values first.")
def main(first: int, draws: int, nearby: bool) -> None:
    """Exit with 1 if any draw is wrong, or fewer than 98 % pass."""
    counts: Counter[str] = Counter()
    for seed in range(first, first + draws):
        case, start = draw(seed), time.process_time()
        verdict, figures = judge(case, random.Random(f"nearby {seed}") if nearby else None)
        counts[verdict] += 1
        parts = " ".join(str(value) for value in case.options.values())
        seconds = time.process_time() - start
        click.echo(f"{seed} {verdict} {seconds:.1f} s: {case.reactor} {parts}: {figures}")
    click.echo(", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))
    sys.exit(bool(counts["wrong"]) or counts["passed"] < 0.98 * draws)


if __name__ == "__main__":
    main()
