"""The general solution of one ordinary equation along a bed or inside a particle."""

from typing import NamedTuple

import sympy

from eqmodels.algebra.linear.forms import NoTransferFunction
from eqmodels.algebra.linear.fractions import coefficients, lowest_terms
from eqmodels.algebra.linear.kernels import Growth, Kernel, Radial, Root
from eqmodels.algebra.signs import exact, sign
from eqmodels.symbolic.structure import free_positions


class Modes(NamedTuple):
    """The `free` solutions of an equation, and the one that a unit right-hand side has `forced`."""

    free: list[sympy.Expr]
    forced: sympy.Expr


def modes_of(weights: list[sympy.Expr], x: sympy.Symbol) -> Modes:
    """Solve `weights[0]*u + weights[1]*u' + ... = 1`, in which the last weight is 1."""
    lower, upper = map(exact, x.declaration.extent)
    if not any(map(free_positions, weights)):
        order = next(n for n, weight in enumerate(weights) if weight != 0)
        forced = (x - lower) ** order / (sympy.factorial(order) * weights[order])
        return Modes(_exponentials(weights, x, lower, upper), forced)
    curvature = lowest_terms(weights[1] * x)
    is_radial = len(weights) == 3 and curvature in (1, 2) and not free_positions(weights[0])
    if not is_radial or lower != 0 or upper.is_infinite:
        raise NoTransferFunction(
            f"along {x}, its coefficients are neither constant nor those of one solute that "
            "diffuses in a whole cylinder or sphere."
        )
    # The second solution is infinite at the centre.
    regular = Radial((curvature + 1) / 2, -weights[0] * x**2)
    return Modes([regular], 1 / weights[0] if weights[0] != 0 else x**2 / (2 * curvature + 2))


def _exponentials(
    weights: list[sympy.Expr], x: sympy.Symbol, lower: sympy.Expr, upper: sympy.Expr
) -> list[sympy.Expr]:
    """One mode for each root of the characteristic polynomial."""
    # Counting depth in bed lengths makes the rates the same however a model is scaled.
    length = upper - lower if upper.is_finite else sympy.S.One
    rate = sympy.Dummy("rate")
    polynomial = lowest_terms(sympy.Add(*(w * (rate / length) ** n for n, w in enumerate(weights))))
    found = []
    for factor in sympy.Mul.make_args(polynomial):
        base, repeats = factor.as_base_exp()
        if not base.has(rate):
            continue
        terms = coefficients(base, [rate])
        (degree,) = max(terms)
        monic = [lowest_terms(terms.get((n,), 0) / terms[degree,]) for n in range(degree)]
        if degree > 2:
            raise NoTransferFunction(f"more than two of its modes along {x} are coupled.")
        if upper.is_infinite:
            shapes = _dying_away(monic, x - lower)
        else:
            shapes = _between_ends(monic, (x - lower) / length, (upper - x) / length)
        found += [(x - lower) ** n * shape for n in range(repeats) for shape in shapes]
    return found


def _between_ends(monic: list[sympy.Expr], depth: sympy.Expr, left: sympy.Expr) -> list[sympy.Expr]:
    """The modes in the `depth` from the inlet. For a flow the other way, that is what is `left`."""
    if len(monic) == 1:
        backwards = _side(monic[0]) == -1
        return [Growth(monic[0] * left if backwards else -monic[0] * depth)]
    constant, drift = monic
    if drift == 0:  # these stay distinct, and analytic, where the constant is zero
        square = -constant * depth**2
        return [Radial(sympy.S.Half, square), depth * Radial(3 * sympy.S.Half, square)]
    if _side(drift) == 1:
        drift, depth = -drift, left
    root = Root(drift**2 - 4 * constant)
    return [Growth((-drift + side * root) * depth / 2) for side in (-1, 1)]


def _dying_away(monic: list[sympy.Expr], depth: sympy.Expr) -> list[sympy.Expr]:
    """The modes that stay bounded on a half line, once `s` is large."""
    if len(monic) == 1:
        return [] if _side(monic[0]) == -1 else [Growth(-monic[0] * depth)]
    constant, drift = monic
    return [Growth((-drift - Root(drift**2 - 4 * constant)) * depth / 2)]


def _side(value: sympy.Expr) -> int | None:
    """The sign, or where kernels hide it, the sign without them."""
    return sign(lowest_terms(value.xreplace(dict.fromkeys(value.atoms(Kernel), sympy.S.One))))
