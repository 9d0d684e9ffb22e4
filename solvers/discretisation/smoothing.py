"""Making equations safe near zero and at switches, by changes below the stated accuracy.

States are never clipped. Instead a fractional power or logarithm is rounded off where its
argument is within `SMOOTHING` of zero, relative to its usual size; a switch is spread over that
width; and a denominator like `1 + b*c` is kept from its pole, which only a negative `c` can reach.
Below zero an isotherm thus goes on as a straight line, on which Newton's method cannot cycle.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import sympy
from sympy.core.relational import Relational

from eqmodels.solvers.discretisation.clock import Choice, Ramp
from eqmodels.solvers.discretisation.continuity import extended, is_continuous
from eqmodels.solvers.discretisation.fields import Fields, elapsed
from eqmodels.symbolic.positivity import AboveZero, Antilog
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.tabulated import table_curve

SMOOTHING = sympy.Symbol("_smoothing", positive=True)
_NEARLY_ALL = sympy.Rational(49, 50)
_MIRRORED = sympy.Rational(1, 300)  # of the usual size; further below zero the chord stays
_SIGN_WIDTHS = 3
_TINY = sympy.Float(1e-100)  # its inverse cube, in the slope of a root, is still a number


def scale_name(index: int) -> str:
    """The name of the usual size of the unknown of that number."""
    return f"_scale{index}"


class Smoother:
    """Rewrites field expressions. `signs` holds a stand-in, with its sign, for each unknown."""

    def __init__(self, fields: Fields, signs: Mapping[sympy.Symbol, sympy.Symbol]) -> None:
        self._fields = fields
        self._signs = dict(signs)
        self._scales = {
            field: sympy.Symbol(scale_name(index), positive=True)
            for index, field in enumerate(signs)
        }
        self._done: dict[sympy.Basic, sympy.Basic] = {}
        self._sizes: dict[sympy.Basic, sympy.Expr] = {}
        self.is_used = False  # whether anything depends on `SMOOTHING`
        self.has_steps = False
        self.guarded: set[sympy.Symbol] = set()  # unknowns that were taken to be nonnegative

    def size(self, node: sympy.Basic) -> sympy.Expr:
        """The usual size of an expression, in which no terms cancel."""
        if node not in self._sizes:
            self._sizes[node] = self._size(node)
        return self._sizes[node]

    def _size(self, node: sympy.Basic) -> sympy.Expr:
        if node in self._scales:
            return self._scales[node]
        if node in self._fields.applied:
            return self.size(self._fields.applied[node].operand)
        if node in self._fields.domains:
            return sympy.S.Zero if node == elapsed else sympy.S.One
        if not self._fields.within(node):
            return sympy.Abs(node, evaluate=node.is_Atom)
        if isinstance(node, Choice):
            return self.size(node.args[1]) + self.size(node.args[2])
        if isinstance(node, Ramp):
            return self.size(node.args[0])
        if node.is_Add or node.is_Mul:
            return node.func(*map(self.size, node.args))
        if node.is_Pow and not self._fields.within(node.exp):
            return self.size(node.base) ** node.exp
        if isinstance(node, sympy.Piecewise):
            return sympy.Add(*(self.size(value) for value, _ in node.args))
        if isinstance(node, AboveZero | Antilog):  # a logarithm has the scale of its variable
            return self.size(node.args[0])
        if isinstance(node, sympy.Abs | sympy.Max | sympy.Min):
            return self.size(next(x for x in node.args if self._fields.within(x)))
        if isinstance(node, table_curve) and node.args[1] == 0:
            return max(map(abs, node.args[3::3])) or sympy.S.One
        if isinstance(node, sympy.exp) and self._divides_by_unknowns(node.args[0]):
            # As in Arrhenius's law, where a huge factor in front makes up for it.
            usual = {x: self.size(x) for x in self._fields.within(node)}
            return sympy.Min(sympy.exp(node.args[0].xreplace(usual)), 1, evaluate=False)
        return sympy.S.One

    def _divides_by_unknowns(self, node: sympy.Expr) -> bool:
        """Whether it is a constant over fields that stem from unknowns."""
        above, below = sympy.fraction(node)
        fields = self._fields.within(below)
        return not self._fields.within(above) and all(map(self._unknowns_in, fields))

    def _unknowns_in(self, node: sympy.Basic) -> set[sympy.Symbol]:
        return self._fields.sources(node) & self._scales.keys()

    def _signed(self, node: sympy.Expr) -> sympy.Expr:
        """With what is known of the sign of each field. Values and integrals keep it."""
        for x in self._fields.within(node):
            applied = self._fields.applied.get(x)
            if (
                x not in self._signs
                and applied
                and applied.stencil[0][0] in ("value", "volume", "integral")
                and len(applied.stencil) == 1
            ):
                self._signs[x] = self._signed(applied.operand)
        return node.xreplace(self._signs)

    def __call__(self, node: sympy.Basic) -> sympy.Basic:
        if node not in self._done:
            self._done[node] = (
                self._smoothed(node) if node.args and self._unknowns_in(node) else node
            )
        return self._done[node]

    def _smoothed(self, node: sympy.Basic) -> sympy.Basic:
        if node.is_Pow and self._unknowns_in(node.base):
            return self._power(node.base, self(node.exp))
        if isinstance(node, AboveZero):
            return self._trace_or_more(node.args[0])
        if isinstance(node, sympy.log):
            return sympy.log(self._kept_positive(node.args[0]))
        if isinstance(node, sympy.exp) and (base := self._fading_with(node)) is not None:
            return self._faded(node, base)
        if isinstance(node, sympy.Heaviside):
            return self._heaviside(*node.args)
        if isinstance(node, sympy.sign):
            return self._sign(node.args[0])
        if isinstance(node, sympy.Piecewise):
            return self._blended(node)
        return node.func(*map(self, node.args))

    def _width(self, node: sympy.Expr) -> sympy.Expr:
        self.is_used = True
        return SMOOTHING * self.size(node) + _TINY

    def _rounded(self, node: sympy.Expr, widths: int = 1) -> sympy.Expr:
        """The absolute value, with its corner rounded off."""
        return sympy.sqrt(self(node) ** 2 + (widths * self._width(node)) ** 2)

    def _sign(self, node: sympy.Expr) -> sympy.Expr:
        """At a threshold it is a switch. Being odd, that errs little even when it is wide."""
        threshold, rest = node.as_independent(*self._fields.within(node), as_Add=True)
        is_switch = threshold != 0 and bool((threshold * self._signed(rest)).is_nonpositive)
        self.has_steps |= is_switch
        return self(node) / self._rounded(node, _SIGN_WIDTHS if is_switch else 1)

    def _above_zero(self, node: sympy.Expr) -> sympy.Expr:
        return sympy.Max(self(node), 0, evaluate=False)

    def _trace_or_more(self, node: sympy.Expr) -> sympy.Expr:
        """`(x + |x|)/2` with its corner rounded off, written so that it keeps its digits."""
        trace = self._width(node) ** 2 / (2 * (self._rounded(node) + sympy.Abs(self(node))))
        return self._above_zero(node) + trace

    def _floor(self, node: sympy.Expr) -> sympy.Expr | None:
        """Just below the constant in a sum whose other terms cannot be negative."""
        constant, rest = node.as_independent(*self._fields.within(node), as_Add=True)
        if constant.is_positive and self._signed(rest).is_nonnegative:
            self.guarded |= self._unknowns_in(rest)
            return constant * _NEARLY_ALL
        # So too in `h + K*c`, where `h` cannot be zero.
        positive = [term for term in sympy.Add.make_args(node) if self._signed(term).is_positive]
        rest = node - sympy.Add(*positive)
        if positive and rest != 0 and self._signed(rest).is_nonnegative:
            self.guarded |= self._unknowns_in(rest)
            return self(sympy.Add(*positive)) * _NEARLY_ALL
        return None

    def _kept_positive(self, node: sympy.Expr) -> sympy.Expr:
        if (floor := self._floor(node)) is not None:
            return sympy.Max(self(node), floor, evaluate=False)
        signed = self._signed(node)
        if signed.is_positive or not signed.is_nonnegative:
            return self(node)
        self.guarded |= self._unknowns_in(node)
        return self._rounded(node)

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if exponent.is_integer and not exponent.is_negative:
            return self(base) ** exponent
        if exponent.is_negative or self._signed(base).is_positive:
            return self._kept_positive(base) ** exponent
        self.guarded |= self._unknowns_in(base) if self._signed(base).is_nonnegative else set()
        rounded = self._above_zero(base) ** 2 + self._width(base) ** 2
        return self(base) * rounded ** ((exponent - 1) / 2)

    def _fading_with(self, node: sympy.exp) -> sympy.Expr | None:
        """The one field in an exponential like `exp(-1/c)`, which is 0 where that field is."""
        base, *others = self._fields.within(node)
        if others or not self._signed(base).is_nonnegative or self._signed(base).is_positive:
            return None
        if not node.args[0].xreplace({base: sympy.Dummy(positive=True)}).is_nonpositive:
            return None
        ones = dict.fromkeys(node.free_symbols, sympy.S.One)
        exponent = node.args[0].xreplace(ones | {base: _TINY**10}).evalf()
        return base if exponent.is_real and exponent < -1000 else None

    def _faded(self, node: sympy.Expr, base: sympy.Expr) -> sympy.Expr:
        """As for a power: the chord from zero is what is rounded off.

        Such a curve starts flat, and a flat line below zero would let a front undershoot freely.
        There the chord is that of the curve's mirror image, where that is steeper.
        """
        self.guarded |= self._unknowns_in(base)
        above = self._above_zero(base)
        below = sympy.Min(above - self(base), _MIRRORED * self.size(base), evaluate=False)
        own = sympy.sqrt(above**2 + self._width(base) ** 2)
        mirrored = sympy.sqrt((above + below) ** 2 + self._width(base) ** 2)
        chords = [node.xreplace({base: x}) / x for x in (own, mirrored)]
        return base * sympy.Max(*chords, evaluate=False)

    def _heaviside(self, node: sympy.Expr, at_zero: sympy.Expr) -> sympy.Expr:
        """Half way up at zero, unless another value is stated or the argument has one sign."""
        node = self._without_profile(node)
        if at_zero == 1:
            return 1 - self._step(-node)
        if at_zero == 0 or self._signed(node).is_nonnegative:
            return self._step(node)
        if self._signed(-node).is_nonnegative:
            return 1 - self._step(-node)
        self.has_steps = True
        return (1 + self(node) / self._rounded(node)) / 2

    def _step(self, node: sympy.Expr) -> sympy.Expr:
        """The truth of `node > 0`. It rises only past zero, so that equality keeps its meaning."""
        node = self._without_profile(node)
        if self._signed(-node).is_nonnegative:
            self.guarded |= self._unknowns_in(node)
            return sympy.S.Zero
        self.has_steps = True
        if self._signed(node).is_nonnegative:
            self.guarded |= self._unknowns_in(node)
            # The slight slope keeps the step invertible once it is complete.
            step = self(node) / (self._above_zero(node) + self._width(node) / 10)
            return step + 10 * SMOOTHING * (self(node) / (self.size(node) + _TINY) - step)
        rise = _clipped(self(node) / (self._width(node) / 2))
        return rise**2 * (3 - 2 * rise)

    def _without_profile(self, node: sympy.Expr) -> sympy.Expr:
        """With just the sign of each factor that is given, since such a jump needs no ramp."""
        factors = []
        for factor in sympy.Mul.make_args(node):
            is_given = self._fields.within(factor) and not self._unknowns_in(factor)
            factors.append(sympy.sign(factor) if is_given else factor)
        return sympy.Mul(*factors)

    def _truth(self, condition: sympy.Basic) -> sympy.Expr:
        if not self._unknowns_in(condition) or isinstance(condition, sympy.Eq | sympy.Ne):
            return sympy.Piecewise((1, condition), (0, True))
        if isinstance(condition, sympy.StrictGreaterThan | sympy.StrictLessThan):
            return self._step(condition.gts - condition.lts)
        if isinstance(condition, Relational):
            return 1 - self._step(condition.lts - condition.gts)
        plain = condition.to_nnf(simplify=False)
        if not isinstance(plain, sympy.And | sympy.Or):
            return self._truth(plain)
        parts = [self._truth(part) for part in plain.args]
        if isinstance(plain, sympy.And):
            return sympy.Mul(*parts)
        return _clipped(sympy.Add(*parts))

    def _blended(self, node: sympy.Piecewise) -> sympy.Expr:
        """Each branch takes what the earlier ones leave.

        Truths are added, so that two which meet at a threshold leave nothing to a later branch.
        """
        if not any(self._unknowns_in(condition) for _, condition in node.args):
            return sympy.Piecewise(*((self(value), condition) for value, condition in node.args))
        node = extended(node)
        if not isinstance(node, sympy.Piecewise):
            return self(node)
        if is_continuous(node):
            return sympy.Piecewise(*((self(value), condition) for value, condition in node.args))
        truths = [self._truth(condition) for _, condition in node.args[:-1]]
        if len(truths) == 1:
            return truths[0] * self(node.args[0][0]) + (1 - truths[0]) * self(node.args[1][0])
        taken = [_clipped(sympy.Add(*truths[:count])) for count in range(1, len(truths) + 1)]
        shares = [sympy.S.Zero, *taken, sympy.S.One]
        weights = [after - before for before, after in pairwise(shares)]
        values = [self(value) for value, _ in node.args]
        return sympy.Add(*(w * value for w, value in zip(weights, values, strict=True)))


class _clipped(SpecialFunction):
    """Kept between 0 and 1. SymPy's own `Min` and `Max` are slow to build."""

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        return math.if_else(arguments[0] > 0, math.fmin(arguments[0], 1), 0)
