"""Rate laws with explicit integrals: those quadratic in one state, and linear pairs."""

import sympy
from sympy import exp

from eqmodels.algebra.derivation.elimination import Solved
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import factor, readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.units import quotient
from eqmodels.algebra.derivation.worksheet import Worksheet, equations, positive
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import sign

# The states as functions of time, and the definitions of the new symbols in them.
Curves = tuple[Solved, Solved]


def integrate_explicitly(
    sheet: Worksheet, system: FlatSystem, rates: Solved, start: Solved
) -> Curves | None:
    """The states in closed form; None for a single state whose rate is not quadratic."""
    if any(rate.has(w) for v, rate in rates.items() for w in rates if w != v):
        return _linear_pair(sheet, system, rates, start)
    curves: Solved = {}
    named: Solved = {}
    for v, rate in rates.items():
        found = _quadratic(sheet, system, v, rate, start[v])
        if found is None and len(rates) > 1:
            raise NotDerivable("it has several rate laws, and not all are linear or quadratic.")
        if found is None:
            return None
        curves |= found[0]
        named |= found[1]
    return curves, named


def _quadratic(
    sheet: Worksheet, system: FlatSystem, v: sympy.Expr, rate: sympy.Expr, first: sympy.Expr
) -> Curves | None:
    t, u = system.t, sympy.Dummy(real=True)
    a, b, c = (readable(rate.diff(v, n).xreplace({v: first}) / max(n, 1)) for n in range(3))
    constant = system.is_constant(sympy.Tuple(a, b, c))
    if not constant or not is_zero(rate.xreplace({v: first + u}) - a - b * u - c * u**2):
        return None
    named: Solved = {}
    if is_zero(b**2 - 4 * a * c):
        kind, rise = "has a double root" if c != 0 else "is constant", a * t / (1 - b * t / 2)
    elif c == 0:
        kind, rise = "is linear", readable(-a / b) * (1 - exp(b * t))
    else:
        root, named = _decay_rate(sheet, system, readable(-b) ** 2 - 4 * a * c, v)
        decay = exp(-root * t)
        below = root * (1 + decay) + readable(-b) * (1 - decay)
        kind, rise = "has two roots", 2 * a * (1 - decay) / below
    reason = f"The rate {kind} in {v}. Separate the variables and integrate."
    return _proved(sheet, system, reason, {v: rate}, ({v: first + rise}, named))


def _linear_pair(sheet: Worksheet, system: FlatSystem, rates: Solved, start: Solved) -> Curves:
    t, states, column = system.t, sympy.Matrix(list(rates)), sympy.Matrix(list(rates.values()))
    slopes = column.jacobian(states).applyfunc(readable)
    if len(rates) != 2 or not system.is_constant(slopes) or is_zero(slopes.det()):
        raise NotDerivable(
            f"{len(rates)} coupled rates remain after the balances. One can be integrated, or two "
            "that are linear and come to rest."
        )
    sources = column.xreplace(dict.fromkeys(rates, sympy.S.Zero))
    rest = (-slopes.adjugate() * sources / slopes.det()).applyfunc(readable)
    gap, trace = states.xreplace(start) - rest, slopes.trace()
    square = (slopes[0, 0] - slopes[1, 1]) ** 2 + 4 * slopes[0, 1] * slopes[1, 0]
    turned = ((2 * slopes - trace * sympy.eye(2)) * gap).applyfunc(readable)
    named: Solved = {}
    if is_zero(square):
        curves = rest + (gap + turned * t / 2) * exp(trace * t / 2)
    else:
        root, named = _decay_rate(sheet, system, square, states[0])
        slow, fast = ((gap + turned / s) / 2 * exp((trace + s) * t / 2) for s in (root, -root))
        curves = rest + slow + fast
    reason = "The two rates are linear: the solution is the state of rest and two modes."
    return _proved(sheet, system, reason, rates, (dict(zip(rates, curves, strict=True)), named))


def _decay_rate(
    sheet: Worksheet, system: FlatSystem, square: sympy.Expr, v: sympy.Expr
) -> tuple[sympy.Symbol, Solved]:
    """A symbol for the root of a discriminant, and its definition."""
    if sign(square) == -1:
        raise NotDerivable("it oscillates or grows without bound. Check the signs in its rates.")
    name = (
        "decay_rate" if len(system.variables) < 3 else f"decay_rate_{system.variables.index(v) + 1}"
    )
    symbol = sheet.variable(name, quotient("", system.t.declaration.unit), "positive")
    factored = factor(square)
    if all(n % 2 == 0 for base, n in factored.as_powers_dict().items() if not base.is_Number):
        square = factored
    return symbol, {symbol: sympy.sqrt(square)}


def _proved(
    sheet: Worksheet, system: FlatSystem, reason: str, rates: Solved, found: Curves
) -> Curves:
    curves, named = found
    values = {v: curve.xreplace(named) for v, curve in curves.items()}
    sheet.prove(
        reason,
        equations(curves | named),
        [values[v].diff(system.t) - rate.xreplace(values) for v, rate in rates.items()],
        positive(*(root**2 for root in named.values())),
    )
    return found
