"""The curve that rises from 0 to 1 by `dx/dt = rise(x)`."""

from dataclasses import dataclass

import sympy
from sympy import Integral, exp, log

from eqmodels.algebra.derivation.antiderivative import antiderivative, over_unit_interval
from eqmodels.algebra.derivation.fields import value_at
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.worksheet import equal
from eqmodels.algebra.normal_form import is_zero

_ZERO, _HALF, _ONE = sympy.S.Zero, sympy.S.Half, sympy.S.One
_ALMOST = 1 - sympy.Rational(1, 10**12)


@dataclass(frozen=True)
class Shape:
    """The `delay` at which `x` is reached: from the curve's mean if centred, else from x = 1/2.

    Where the delay is `weight*log((1 - x**m)/m) + offset`, `power_law` holds those three.
    """

    x: sympy.Symbol
    delay: sympy.Expr
    residuals: tuple[sympy.Expr, ...]
    is_centred: bool = True
    power_law: tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None = None
    implicit: tuple[sympy.Eq, ...] = ()  # for a variable in the delay that x determines

    def computable(self) -> sympy.Expr:
        """The delay as a result holds it."""

        # At the top of the front the integrand is 0/0, which rounding can make infinite.
        def shortened(integrand: sympy.Expr, limits: sympy.Tuple) -> sympy.Expr:
            s, lower, upper = limits
            return Integral(integrand, (s, lower, upper * (1 if lower.is_number else _ALMOST)))

        delay = self.delay.replace(Integral, shortened)
        return over_unit_interval(delay) if self.implicit else delay

    def curve(self, since: sympy.Expr, outlet: sympy.Symbol, logit: sympy.Symbol) -> list[sympy.Eq]:
        """The equations that give the `outlet` at a time; none for a quadrature."""
        x, foot, head = self.x, sympy.Dummy(), sympy.Dummy()
        if self.power_law:
            weight, m, offset = self.power_law
            return [equal(outlet, sympy.Max(0, 1 - m * exp((since - offset) / weight)) ** (1 / m))]
        if self.implicit or any(each.has(x) for each in self.delay.atoms(Integral)):
            return []
        line = self.delay.xreplace({log(x): foot, log(1 - x): head})
        a, b = line.diff(foot), line.diff(head)
        if not line.has(x):
            late = since - readable(line.xreplace({foot: _ZERO, head: _ZERO}))
            if a == 0:
                return [equal(outlet, sympy.Max(0, 1 - exp(late / b)))]
            if b == 0:
                return [equal(outlet, sympy.Min(1, exp(late / a)))]
            if is_zero(a + b):
                return [equal(outlet, 1 / (1 + exp(-late / a)))]
        # The logit keeps both tails within reach of a root finder.
        soft = log(1 + exp(-abs(logit)))
        tails = {foot: sympy.Min(logit, 0) - soft, head: -sympy.Max(logit, 0) - soft}
        value = exp(tails[foot])
        return [equal(outlet, value), equal(since, line.xreplace(tails | {x: value}))]


def find_shape(rise: sympy.Expr, x: sympy.Symbol) -> Shape:
    """The curve in closed form, if one is found, and else as a quadrature."""
    s = sympy.Dummy("s", positive=True)
    pace = 1 / rise.xreplace({x: s})
    primitive = antiderivative(1 / rise, x, _HALF)
    if primitive is not None:
        primitive = primitive.replace(log, lambda line: log(_from_an_end(line, x)))
    if any(
        is_zero(value_at(rise.diff(x), x, end)) and is_zero(value_at(rise, x, end))
        for end in (_ZERO, _ONE)
    ):
        delay = Integral(pace, (s, _HALF, x))
        delay = delay if primitive is None else primitive - primitive.subs(x, _HALF)
        return Shape(x, delay, (delay.diff(x) * rise - 1,), is_centred=False)
    found = _power_law(rise, x, s) if primitive is None else _centred(primitive, rise, x)
    return found or parametric_shape(rise, x, x, x, _ONE)


def parametric_shape(
    rise: sympy.Expr, x: sympy.Symbol, fraction: sympy.Expr, p: sympy.Expr, top: sympy.Expr
) -> Shape:
    """The quadrature, where `rise` and `x = fraction` are given along `p`, from 0 to `top`."""
    if not is_zero(value_at(fraction, p, _ZERO)):
        raise NotDerivable("the isotherm does not start from zero.")
    s = sympy.Dummy("s", positive=True)
    along, pace = (each.xreplace({p: s}) for each in (fraction, fraction.diff(p) / rise))
    # By parts, the mean of this over x is zero, and neither integral diverges at its fixed end.
    delay = Integral(along * pace, (s, 0, p)) - Integral((1 - along) * pace, (s, p, top))
    residual = delay.diff(p) * rise - fraction.diff(p)
    return Shape(x, delay, (residual,), implicit=() if p == x else (equal(x, fraction),))


def _from_an_end(line: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    line /= line.subs(x, 0) or line.subs(x, 1)
    return readable(line.subs(x, 0)) + readable(line.diff(x)) * x


def _centred(primitive: sympy.Expr, rise: sympy.Expr, x: sympy.Symbol) -> Shape | None:
    """The antiderivative less its mean from 0 to 1."""
    delay, residuals = _ZERO, []
    for term in sympy.Add.make_args(primitive):
        weight, part = term.as_independent(x, as_Add=False)
        if isinstance(part, log):
            area = part.args[0] * part / part.args[0].diff(x) - x
        elif (area := antiderivative(part, x, _HALF)) is None:
            return None
        delay += weight * (part - value_at(area, x, _ONE) + value_at(area, x, _ZERO))
        residuals.append(area.diff(x) - part)
    return Shape(x, delay, (delay.diff(x) * rise - 1, *residuals))


def _power_law(rise: sympy.Expr, x: sympy.Symbol, s: sympy.Dummy) -> Shape | None:
    """For `rise = k*(x**p - x)`, which is linear in `x**(1 - p)`."""
    for power in sorted(rise.atoms(sympy.Pow), key=sympy.default_sort_key):
        if power.base == x and not (k := readable(rise / (power - x))).has(x):
            m = 1 - power.exp
            weight = -1 / (k * m)
            offset = -weight * Integral(log((1 - s**m) / m), (s, 0, 1))
            delay = weight * log((1 - x**m) / m) + offset
            return Shape(x, delay, (delay.diff(x) * rise - 1,), power_law=(weight, m, offset))
    return None
