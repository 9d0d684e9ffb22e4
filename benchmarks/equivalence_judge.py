"""Whether `eq.compare` is ever wrong, on generated pairs whose relation is known.

Run as `python -m benchmarks.equivalence_judge [COUNT [FIRST_SEED]]`. Each pair is compared under a
random short time limit, and then under none to speak of. Each mapping is tested, both ways, on
curves that SciPy works out here, with no code of eqmodels.
"""

import random
import sys
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import sympy
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import eqmodels as eq
from benchmarks import equivalence_pairs as pairs
from benchmarks.equivalence_pairs import Pair, Side, Template

POINTS = np.array([0.05, 0.2, 0.5, 1.0, 2.0, 4.0])  # of the argument, or of time
_CELLS = 12  # both sides of a pair have the same grid, so it need not be fine
_INCLUSIONS = {
    "equivalent": {"a_within_b", "b_within_a"},
    "a_within_b": {"a_within_b"},
    "b_within_a": {"b_within_a"},
    "different": set(),
}


def curve(template: Template) -> np.ndarray:
    """The output at `POINTS`, for a template with numbers in place of its parameters."""
    if template.rates:
        return _integrated(template)
    if template.root is None:
        return np.array([float(template.forms[0].subs(pairs.x, at)) for at in POINTS])
    residual = sympy.lambdify([pairs.y, pairs.x], template.forms[0], "numpy")
    lower, upper = float(template.root[0]) + 1e-13, min(float(template.root[1]) - 1e-13, 1e6)
    with np.errstate(over="ignore"):
        return np.array(
            [brentq(lambda y, x: np.tanh(residual(y, x)), lower, upper, (at,)) for at in POINTS]
        )


def _integrated(template: Template) -> np.ndarray:
    states, cells = list(template.rates), _CELLS if template.bed else 1
    rates = sympy.lambdify([*states, pairs.slope, pairs.curvature], list(template.rates.values()))

    def change(_: float, flat: np.ndarray) -> np.ndarray:
        values = flat.reshape(len(states), cells)
        padded = np.concatenate([[1.0], values[0], values[0, -1:]])
        slope, curvature = np.diff(padded)[:-1] * cells, np.diff(padded, 2) * cells**2
        return np.ravel(rates(*values, slope, curvature))

    start = np.repeat(np.array(template.starts[: len(states)], dtype=float), cells)
    solved = solve_ivp(change, (0, POINTS[-1]), start, "LSODA", POINTS, rtol=1e-9, atol=1e-11)
    return sympy.lambdify(states, template.seen)(*solved.y[cells - 1 :: cells])


def _ends(parameter: Any) -> tuple[float, float]:
    return parameter.declaration.domain.lower, parameter.declaration.domain.upper


def _drawn(parameter: Any, chance: random.Random) -> float:
    lower, upper = _ends(parameter)
    if np.isfinite(upper):
        return lower + (upper - lower) * chance.uniform(0.03, 0.97)
    return max(lower, 0) + np.exp(chance.uniform(-1, 1))


def _mapping_faults(inner: Side, outer: Side, mapping: Mapping, seed: int) -> Iterator[str]:
    """At random parameters of the inner model, the mapping must be allowed and give its curve."""
    chance = random.Random(seed)
    symbols = set(inner.model.parameters).union(*(v.free_symbols for v in mapping.values()))
    for _ in range(3):
        values = {p: sympy.Float(_drawn(p, chance)) for p in sorted(symbols, key=str)}
        mapped = {p: mapping[p.name].xreplace(values).evalf() for p in outer.model.parameters}
        if not all(v.is_real and _ends(p)[0] < v < _ends(p)[1] for p, v in mapped.items()):
            yield f"the mapping leaves a domain at {values}"
            continue
        own = curve(inner.template.substituted(values))
        if not np.allclose(curve(outer.template.substituted(mapped)), own, rtol=1e-5, atol=1e-7):
            yield f"the curves differ at {values}"


def faults(pair: Pair, found: Any, seed: int) -> list[str]:
    """Everything false that a comparison says of the pair."""
    wrong = []
    if found.verdict not in (pair.verdict, "undecided") or found.limit:
        wrong.append(f"the verdict is {found.verdict}, and should be {pair.verdict}")
    for name, status in found.inclusions.items():
        if status != "open" and (status == "proved") != (name in _INCLUSIONS[pair.verdict]):
            wrong.append(f"{name} is called {status}")
    if found.verdict in ("equivalent", "a_within_b"):
        wrong += _mapping_faults(pair.a, pair.b, found.mapping, seed)
    if found.verdict in ("equivalent", "b_within_a"):
        back = found.inverse if found.verdict == "equivalent" else found.mapping
        wrong += _mapping_faults(pair.b, pair.a, back, seed)
    return wrong


def judged(seed: int) -> tuple[Pair, Any, list[str]]:
    """A pair, its comparison, and all that was false under either time limit."""
    pair = pairs.pair(seed)
    short = 10 ** random.Random(seed).uniform(-2, 0)
    hurried = eq.compare(pair.a.model, pair.b.model, time_limit=short)
    found = eq.compare(pair.a.model, pair.b.model, time_limit=600)
    wrong = faults(pair, found, seed)
    if hurried.to_dict() != found.to_dict():
        wrong += [f"in {short:.2g} s, {fault}" for fault in faults(pair, hurried, seed)]
    return pair, found, wrong


def main(count: int = 300, first_seed: int = 0) -> None:
    """Print a line for each pair, then the totals."""
    totals: Counter[str] = Counter()
    for seed in range(first_seed, first_seed + count):
        start = time.process_time()
        pair, found, wrong = judged(seed)
        outcome = "false" if wrong else "undecided" if found.verdict == "undecided" else "decided"
        totals[outcome] += 1
        names = f"{pair.a.model.name} / {pair.b.model.name}"
        is_open = " (converse open)" if "open" in found.inclusions.values() else ""
        seconds = f"{time.process_time() - start:.1f} s"
        print(seed, outcome + is_open, pair.verdict, names, seconds, *wrong, sep="; ", flush=True)
    print(dict(totals))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
