"""Feeds that switch, and the response of a linear plant to them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from scipy.optimize import brentq
from sympy import Max, Min, Mod, Piecewise, exp, floor, pi, sin

import eqmodels as eq
from benchmarks.generated import shapes
from benchmarks.generated.draft import CONCENTRATION, TIME, Case, Curves, Draft, Numbers
from benchmarks.generated.laplace import Transform, invert

IMPULSE, JUMP, RAMP = 0, 1, 2  # the power of s that divides each
Change = tuple[float, float, int]  # its time, its size and its kind
Plant = Callable[[Numbers], Transform]  # each output's response to the feed, one in a row


@dataclass(frozen=True)
class Feed:
    """A feed as the model has it, and as a sum of elementary changes."""

    expression: sympy.Expr
    changes: Callable[[Numbers], Sequence[Change]]
    steps: Sequence[eq.Step] = ()


def response(transform: Transform, changes: Sequence[Change], times: np.ndarray) -> np.ndarray:
    """Each output at each time, by superposition."""
    curves: Any = 0.0
    for time, size, kind in changes:
        curves += size * invert(lambda s, kind=kind: transform(s) / s**kind, times - time)
    return curves


def as_input(draft: Draft) -> sympy.Expr:
    draft.given["feed"] = draft.quantity(1.0, CONCENTRATION)
    return eq.Input("feed", draft.unit(CONCENTRATION)[0], over=draft.t)


def draw(draft: Draft, end: float) -> Feed:
    """A feed of at most 1, for a run of this length."""
    kind = draft.feature("", "steps", "series", "pulse", "periodic", "bell in time", "ramp in time")
    if kind == "":
        return Feed(as_input(draft), lambda _: [(0.0, 1.0, JUMP)])
    if kind == "steps":
        return _steps(draft, end)
    if kind == "series":
        return _series(draft, end)
    if kind == "periodic":
        return _periodic(draft, end)
    return _single(draft, end, kind)


def _steps(draft: Draft, end: float) -> Feed:
    durations = [end * draft.decades(0.002, 0.3), end * draft.decades(0.002, 0.3), end]
    levels = [draft.pick([0.0, 0.3]), 1.0, draft.pick([0.0, 0.5])]
    steps = [
        eq.Step(draft.quantity(duration, TIME), {"feed": draft.quantity(level, CONCENTRATION)})
        for duration, level in zip(durations, levels, strict=True)
    ]
    starts, jumps = np.cumsum([0, *durations[:-1]]), np.diff([0, *levels])
    return Feed(as_input(draft), lambda _: list(zip(starts, jumps, [JUMP] * 3, strict=True)), steps)


def _series(draft: Draft, end: float) -> Feed:
    times = np.cumsum([0] + [end * draft.decades(0.005, 0.3) for _ in range(3)])
    levels = draft.random.permutation([0.0, 0.2, 0.6, 1.0])
    bends = np.diff([0, *np.diff(levels) / np.diff(times), 0])
    changes = [(0.0, levels[0], JUMP), *zip(times, bends, [RAMP] * 4, strict=True)]
    feed = as_input(draft)
    draft.given["feed"] = draft.series(times, levels, CONCENTRATION)
    return Feed(feed, lambda _: changes)


def _periodic(draft: Draft, end: float) -> Feed:
    t, level = draft.t, draft.parameter("level", 1.0, CONCENTRATION)
    period = draft.parameter("period", end / draft.uniform(1.2, 3.8), TIME, suspect=True)
    is_on = draft.pick(
        [
            sin(2 * pi * t / period) > 0,
            Mod(t, period) < period / 2,
            t / period - floor(t / period) < sympy.S.Half,
        ]
    )

    def changes(numbers: Numbers) -> list[Change]:
        return [(n * numbers["period"] / 2, (-1) ** n * numbers["level"], JUMP) for n in range(8)]

    return Feed(Piecewise((level, is_on), (0, True)), changes)


def _single(draft: Draft, end: float, kind: str) -> Feed:
    t, level = draft.t, draft.parameter("level", 1.0, CONCENTRATION)
    onset = draft.parameter("onset", end * draft.uniform(0.05, 0.4), TIME, suspect=True)
    widest = 0.002 if kind == "bell in time" else 0.3
    span = draft.parameter("span", end * draft.decades(2e-4, widest), TIME, suspect=True)

    def changes(numbers: Numbers) -> list[Change]:
        height, start, width = (numbers[name] for name in ("level", "onset", "span"))
        if kind == "pulse":
            return [(start, height, JUMP), (start + width, -height, JUMP)]
        if kind == "ramp in time":
            return [(start, height / width, RAMP), (start + width, -height / width, RAMP)]
        nodes = zip(*np.polynomial.hermite.hermgauss(4), strict=True)
        return [(start + width * x, height * width * weight, IMPULSE) for x, weight in nodes]

    if kind == "pulse":
        return Feed(level * shapes.window(draft, t, onset, span), changes)
    if kind == "ramp in time":
        return Feed(level * Min(1, Max(0, (t - onset) / span)), changes)
    return Feed(level * exp(-(((t - onset) / span) ** 2)), changes)


def fed(draft: Draft, plant: Plant, feed: Feed, end: float) -> Case:
    """The case of a plant that starts clean."""

    def truth(numbers: Numbers, times: np.ndarray) -> Curves:
        curves = response(plant(numbers), feed.changes(numbers), times)
        return dict(zip(draft.outputs, curves, strict=True))

    return Case(draft, truth, end, feed.steps, [x[0] for x in feed.changes(draft.numbers)])


def until_a_peak(draft: Draft, plant: Plant, end: float) -> Case:
    """A pulse, a wash until the first output nears its peak, and then a steady feed."""
    draft.features.append("until")
    duration = end * draft.decades(0.005, 0.05)
    pulse = [(0.0, 1.0, JUMP), (duration, -1.0, JUMP)]
    scan = duration + end * np.linspace(0.001, 1, 80) ** 2
    passing = response(plant(draft.numbers), pulse, scan)[0]
    threshold = passing[0] + (passing.max() - passing[0]) * draft.uniform(0.3, 0.8)
    top = int(passing.argmax())
    if top == 0:  # the output only falls after the pulse, so there is no peak to wait for
        draft.features[draft.features.index("until")] = "steady feed"
        return fed(draft, plant, Feed(sympy.S.One, lambda _: [(0.0, 1.0, JUMP)]), end)

    def event(transform: Transform) -> float:
        def excess(time: float) -> float:
            return response(transform, pulse, np.array([time]))[0, 0] - threshold

        return brentq(excess, scan[0], scan[top], xtol=1e-10)

    def truth(numbers: Numbers, times: np.ndarray) -> Curves:
        transform = plant(numbers)
        curves = response(transform, [*pulse, (event(transform), 1.0, JUMP)], times)
        return dict(zip(draft.outputs, curves, strict=True))

    value, unit = draft.quantity(float(threshold), CONCENTRATION)
    until = f"{next(iter(draft.outputs))} >= {value!r} {unit.strip('()')}"
    steps = [
        eq.Step(draft.quantity(duration, TIME)),
        eq.Step(draft.quantity(end * draft.decades(1, 300), TIME), {"feed": 0}, until=until),
        eq.Step(draft.quantity(end, TIME)),
    ]
    return Case(draft, truth, end, steps, [duration, event(plant(draft.numbers))])
