"""What must hold across a moving front: the balances, and the entropy condition."""

from collections.abc import Iterator

import sympy

from eqmodels.algebra.derivation.antiderivative import antiderivative
from eqmodels.algebra.derivation.elimination import Solved, eliminate
from eqmodels.algebra.derivation.fields import is_finite, value_at
from eqmodels.algebra.derivation.regions import Front, Solution
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.symbols import Parameter

UNKNOWN = sympy.nan  # a residual that could not be worked out, so it is neither proved nor refuted
SHARE = Parameter("share_of_the_jump", domain="(0, 1)")


class Jump:
    """The two sides of a front. A jump in a variable puts an impulse in its derivatives."""

    def __init__(self, system: FlatSystem, behind: Solution, front: Front) -> None:
        self.system, self.passed = system, front.passed
        self.x, self.place = front.path(system)
        self._sides = behind, front.ahead
        self.behind, self.ahead = (
            {system.flat(v): self._there(value) for v, value in side.items()}
            for side in self._sides
        )
        self.jumping = [v for v in self.behind if not is_zero(self._rise(v))]

    def _there(self, value: sympy.Expr) -> sympy.Expr:
        return value_at(value, self.x, self.place)

    def _rise(self, v: sympy.Expr, *along: sympy.Symbol) -> sympy.Expr:
        behind, ahead = (side[self.system.field(v)] for side in self._sides)
        return self._there((behind - ahead).diff(*along) if along else behind - ahead)

    def _derivatives(self, residual: sympy.Expr) -> Iterator[tuple[sympy.Expr, list, sympy.Expr]]:
        """Each variable that is differentiated, along what, and with which factor."""
        for derivative in self.system.derivatives(residual):
            field, along, points = self.system.meaning[derivative]
            if not points:
                yield self.system.flat(field), list(along), residual.diff(derivative)

    def balances(self, residual: sympy.Expr) -> list[sympy.Expr]:
        """What must vanish if an equation holds across the front."""
        needed, impulses = [], []
        for v, (*lower, last), factor in self._derivatives(residual):
            if lower:
                needed.append(self._rise(v))
                impulse = factor.xreplace(self.behind) * self._rise(v, *lower)
            else:
                impulse = self._gain(v, factor, self.behind)
            impulses.append(self._there(impulse * self.passed.diff(last)))
        return [*needed, sympy.Add(*impulses)] if impulses else []

    def _gain(self, v: sympy.Expr, factor: sympy.Expr, state: Solved) -> sympy.Expr:
        """The integral of a derivative's factor, such as an isotherm's slope, up to a state."""
        if v not in self.jumping:
            return sympy.S.Zero
        factor = factor.xreplace({w: x for w, x in self.ahead.items() if w not in self.jumping})
        varying = factor.free_symbols & self.system.meaning.keys()
        if not varying:
            return factor * (state[v] - self.ahead[v])
        level = sympy.Dummy(positive=True)
        integrand = factor.xreplace({v: level})
        primitive = antiderivative(integrand, level, self.ahead[v]) if varying == {v} else None
        if primitive is None:
            return UNKNOWN
        gain = value_at(primitive, level, state[v]) - value_at(primitive, level, self.ahead[v])
        return gain if is_finite(gain) else UNKNOWN

    def entropy_margin(self) -> sympy.Expr | None:
        """What is positive at each `SHARE` of a shock that a trace of dispersion would leave sharp.

        This is Oleinik's condition. None where all that jumps is linear, so that it asks nothing.
        """
        system = self.system
        laws = [
            r for r in system.residuals if any(t[0] in self.jumping for t in self._derivatives(r))
        ]
        terms = [t for law in laws for t in self._derivatives(law) if t[0] in self.jumping]
        carried = {v for v, along, _ in terms if along != [system.t]}
        if not carried:
            return None
        c = min(carried, key=sympy.default_sort_key)
        state = self._part_way(c)
        is_straight = all(state[v].diff(SHARE, 2) == 0 for v, _, _ in terms if v in state)
        is_tied = len({v for v, _, _ in terms}) > len(laws)
        is_free = not is_tied or all(v in state for v, _, _ in terms) or self._has_linear_ties()
        if is_straight and is_free and not any(factor.has(*self.jumping) for _, _, factor in terms):
            return None
        if len(laws) > 1 or len(carried) > 1 or any(v not in state for v, _, _ in terms):
            return UNKNOWN
        total = storage = sympy.S.Zero
        for v, along, factor in terms:
            gain = self._gain(v, factor, state) if len(along) == 1 else UNKNOWN
            total += gain * self.passed.diff(along[0])
            storage += gain if along == [system.t] else 0
        # Dividing by what is stored makes this the same however the equation is signed or scaled.
        rise = self.behind[c] - self.ahead[c]
        side = None if total.has(UNKNOWN) else sign(readable(self._there(storage / rise)))
        return self._there(total * (side * (sign(rise) or rise) if side else 1 / storage))

    def _ties(self) -> list[sympy.Expr]:
        still = {v: value for v, value in self.ahead.items() if v not in self.jumping}
        return [r.xreplace(still) for r in self.system.residuals if not self.system.derivatives(r)]

    def _has_linear_ties(self) -> bool:
        return not any(r.diff(v).has(*self.jumping) for r in self._ties() for v in self.jumping)

    def _part_way(self, c: sympy.Expr) -> Solved:
        """The variables that the algebraic equations give, once c has made a share of its jump."""
        level = {c: self.ahead[c] + SHARE * (self.behind[c] - self.ahead[c])}
        others = [v for v in self.jumping if v != c]
        solved, _ = eliminate([r.xreplace(level) for r in self._ties()], others, roots=True)
        return level | {v: value for v, value in solved.items() if not value.has(*others)}


def is_admissible(margin: sympy.Expr) -> bool:
    """Whether an entropy margin is proved not to be negative."""
    if not is_finite(margin):
        return False
    if is_zero(margin) or sign(readable(margin)) == 1:
        return True
    # What is zero at both ends and bends down is positive between them.
    ends = (value_at(margin, SHARE, end) for end in (sympy.S.Zero, sympy.S.One))
    is_smooth = not margin.has(sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs, sympy.sign)
    return is_smooth and all(map(is_zero, ends)) and sign(readable(margin.diff(SHARE, 2))) == -1
