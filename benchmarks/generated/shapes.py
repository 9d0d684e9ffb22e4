"""Functions of one coordinate that break or change quickly, in each spelling that users have."""

from dataclasses import dataclass

import sympy
from sympy import Abs, Heaviside, Max, Min, Piecewise, exp, sign, tanh

from benchmarks.generated.draft import LENGTH, Draft


@dataclass(frozen=True)
class Shape:
    """Between 0 and 1, and gentle between its `edges`."""

    expression: sympy.Expr
    edges: tuple[sympy.Expr, ...]
    width: float  # roughly its integral


def step(draft: Draft, x: sympy.Symbol, at: sympy.Expr) -> sympy.Expr:
    """0 before a point, and 1 after it."""
    return draft.pick(
        [
            Piecewise((0, x < at), (1, True)),
            Piecewise((1, x >= at), (0, True)),
            Piecewise((0, x / at <= 1), (1, True)),
            Heaviside(x - at),
            1 - Heaviside(at - x),
            (1 + sign(x - at)) / 2,
        ]
    )


def window(draft: Draft, x: sympy.Symbol, start: sympy.Expr, width: sympy.Expr) -> sympy.Expr:
    """1 within an interval, and 0 outside it."""
    end = start + width
    return draft.pick(
        [
            Piecewise((1, (x >= start) & (x < end)), (0, True)),
            Piecewise((0, (x < start) | (x > end)), (1, True)),
            Piecewise((0, x < start), (1, x < end), (0, True)),
            Piecewise((1, Abs(x - start - width / 2) < width / 2), (0, True)),
            Piecewise((1, (x - start) * (end - x) > 0), (0, True)),
            Heaviside(x - start) * Heaviside(end - x),
            step(draft, x, start) - step(draft, x, end),
        ]
    )


def profile(draft: Draft, z: sympy.Symbol, name: str, origin: sympy.Expr = sympy.S.Zero) -> Shape:
    """A shape along a position of length 1, which begins at `origin`."""
    kind = draft.pick(["step", "layer", "layer", "bell", "bell", "ramp", "tanh", "tent", "spike"])
    draft.features.append(f"{name}: {kind}")
    at = origin + draft.parameter(f"{name}_at", draft.uniform(0.15, 0.7), LENGTH, suspect=True)
    if kind == "step":
        return Shape(step(draft, z, at), (at,), 0.5)
    number = draft.decades(0.005, 0.25) if kind in ("layer", "ramp") else draft.decades(0.002, 0.03)
    width = draft.parameter(f"{name}_width", number, LENGTH, suspect=True)
    x = (z - at) / width
    if kind == "layer":
        return Shape(window(draft, z, at, width), (at, at + width), number)
    if kind == "ramp":
        return Shape(Min(1, Max(0, x)), (at, at + width), 0.5)
    if kind == "tent":
        return Shape(Max(0, 1 - Abs(x)), (at - width, at, at + width), number)
    edges = tuple(at + n * width for n in (-4.5, -1.7, -0.6, 0.6, 1.7, 4.5))
    if kind == "tanh":
        return Shape((1 + tanh(2 * x)) / 2, edges, 0.5)
    return Shape(exp(-(x**2)) if kind == "bell" else 1 / (1 + x**10), edges, 2 * number)
