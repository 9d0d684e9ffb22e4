"""Narrow windows of a variable, such as `a < y < b`, which a step in time could pass over.

Each window gets a lookout: an observed value that changes steadily as the variable nears it, and
most inside it. The integrator controls the error of all that it observes, so it slows down there.
Over a position, the lookout's own error also refines the grid until nodes lie in the window.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import sympy
from sympy.core.relational import Relational

from eqmodels.solvers.discretisation.continuity import is_continuous
from eqmodels.solvers.discretisation.rates import volume_sum
from eqmodels.solvers.discretisation.smoothing import Smoother
from eqmodels.solvers.discretisation.space import Space
from eqmodels.solvers.discretisation.switches import thresholds
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.traversal import atoms_in

IN_TIME, ON_GRID = "time lookout", "grid lookout"  # how their names begin

_NARROWEST = sympy.Float(1e-7)  # of the variable's usual size
_NEAR = sympy.Float(1e-3)  # of a threshold; a peak that passes it by less is within the error
_NEXT_TO_ZERO = 1e-9  # a threshold with so small a factor only guards against zero
_MOST_EXTREMA = 3  # in one gap, since each doubles its branches
_SWITCHES = (Relational, sympy.Heaviside, sympy.sign, sympy.Min, sympy.Max)
_SMOOTH_STEPS = (sympy.tanh, sympy.erf, sympy.erfc, sympy.atan, sympy.cosh, sympy.sech)


def lookouts(rates: list[sympy.Expr], space: Space, smoother: Smoother) -> dict[str, sympy.Expr]:
    """By name. Over a position, a lookout is the sum of those at the nodes."""
    windows = _Windows(sympy.Tuple(*rates), space, smoother)
    steep = [*windows.between_levels(), *windows.bumps(), *windows.smooth_steps()]
    found = [*map(sympy.atan, steep), *windows.peaks()]
    named = {}
    for number, field in enumerate(dict.fromkeys(found)):
        positions = frozenset(space.positions[axis] for axis in space.fields.domain(field))
        kind = ON_GRID if positions else IN_TIME
        named[f"{kind} {number}"] = volume_sum(space, field, positions)
    return named


class _Windows:
    """Reads the rates. A distance that it gives is in widths of its window."""

    def __init__(self, rates: sympy.Tuple, space: Space, smoother: Smoother) -> None:
        self._rates, self._fields, self._size = rates, space.fields, smoother.size
        self._unknowns = set(space.unknowns.values())
        # The knots of a spline are no windows, and to watch them at every node would be dear.
        self._bends = {
            relation
            for table in atoms_in(rates, sympy.Piecewise)
            if self._moves(table) and is_continuous(table)
            for relation in atoms_in(table, Relational)
        }
        self._gaps = [
            (switch, branch)
            for switch in self._found(*_SWITCHES)
            if not (switch in self._bends and self._fields.domain(switch))
            for gap in thresholds(switch)
            for branch in _branches(gap)
            if self._moves(branch)
        ]

    def _moves(self, node: sympy.Basic) -> bool:
        return bool(self._fields.sources(node) & self._unknowns)

    def _found(self, *kinds: type) -> list[sympy.Expr]:
        moving = filter(self._moves, atoms_in(self._rates, *kinds))
        return sorted(moving, key=sympy.default_sort_key)

    def _split(self, node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """The constant term, and the rest."""
        return node.as_independent(*self._fields.within(node), as_Add=True)

    def _is_offset(self, node: sympy.Expr) -> bool:
        """Whether it is like `(y - a)/w`."""
        factors = filter(self._moves, sympy.Mul.make_args(node))
        return any(self._split(sympy.expand_mul(factor))[0] != 0 for factor in factors)

    def _distances(self, node: sympy.Expr) -> list[sympy.Expr]:
        """The `y - a` of each part like `Abs(y - a)` or `(y - a)**2`."""
        even = [x.base for x in atoms_in(node, sympy.Pow) if x.exp.is_even and x.exp.is_positive]
        bases = [*even, *(x.args[0] for x in atoms_in(node, sympy.Abs))]
        return list(filter(self._is_offset, bases))

    def _level(self, gap: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """A quantity, and its value where the gap is zero: `y` and `a` for `y/a - 1` too."""
        constant, quantity = self._split(gap)
        factor, rest = quantity.as_independent(*self._fields.within(quantity), as_Add=False)
        if factor.is_nonzero:
            constant, quantity = constant / factor, rest
        if quantity.could_extract_minus_sign():
            return -quantity, constant
        return quantity, -constant

    def between_levels(self) -> Iterator[sympy.Expr]:
        """Between two values at which one quantity switches something."""
        levels: dict[sympy.Expr, set[sympy.Expr]] = {}
        for _, gap in self._gaps:
            quantity, level = self._level(gap)
            levels.setdefault(quantity, set()).add(level)
        for quantity, own in levels.items():
            for first, second in pairwise(sorted(own, key=sympy.default_sort_key)):
                width = abs(second - first) + _NARROWEST * self._size(quantity)
                yield (quantity - first) / width

    def bumps(self) -> Iterator[sympy.Expr]:
        """Around the centre of a tent or a bell."""
        denominators = [x.base for x in self._found(sympy.Pow) if x.exp.is_negative]
        bells = [1 + x.args[0] for x in self._found(sympy.exp)]
        for bump in (*(gap for _, gap in self._gaps), *denominators, *bells):
            constant, quantity = self._split(bump)
            distances = self._distances(quantity)
            if self._fields.domain(bump):  # it is dear there, so only for a plain one like y - a
                distances = [x for x in distances if x.is_polynomial(*self._fields.within(x))]
            if constant != 0 and distances:
                # With the distance's sign, or the lookout would be the same on both sides.
                side = _Side(min(distances, key=sympy.default_sort_key))
                yield side * quantity / (abs(constant) + _NARROWEST**2 * self._size(quantity))

    def smooth_steps(self) -> Iterator[sympy.Expr]:
        """Each is flat on both sides, so a band between two gives no sign of itself."""
        steps = self._found(*_SMOOTH_STEPS)
        for power in self._found(sympy.Pow):
            if power.exp.is_negative and power.base.is_Add:  # as in 1/(1 + exp(y))
                steps += sorted(atoms_in(power.base, sympy.exp), key=sympy.default_sort_key)
        steps = [step for step in steps if self._is_offset(step.args[0])]
        squares = [x.base for x in self._found(sympy.Pow) if x.exp.is_even]
        for step in steps:
            sources = self._fields.sources(step)
            alike = {x for x in steps if self._fields.sources(x) == sources}
            is_bell = isinstance(step, sympy.cosh | sympy.sech) or any(x.has(step) for x in squares)
            if is_bell or len(alike) > 1:
                yield step.args[0]

    def peaks(self) -> Iterator[sympy.Expr]:
        """One threshold is a window too, for a quantity that passes it and soon turns back."""
        for switch, gap in self._gaps:
            quantity, level = self._level(gap)
            is_jump = switch not in self._bends and not isinstance(switch, sympy.Min | sympy.Max)
            is_zero = abs(level.as_coeff_Mul()[0]) < _NEXT_TO_ZERO
            if is_jump and not is_zero and not self._fields.domain(gap):
                width = _NEAR * abs(level) + _NARROWEST * self._size(quantity)
                yield sympy.asinh((quantity - level) / width)


def _branches(gap: sympy.Expr) -> list[sympy.Expr]:
    """All that a gap with `Min` or `Max` in it can be."""
    extrema = atoms_in(gap, sympy.Min, sympy.Max)
    if not 0 < len(extrema) <= _MOST_EXTREMA:
        return [gap]
    inner = min(extrema, key=sympy.default_sort_key)
    return [each for branch in inner.args for each in _branches(gap.xreplace({inner: branch}))]


class _Side(SpecialFunction):
    """The sign, which unlike SymPy's own is not smoothed."""

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        return math.if_else(arguments[0] > 0, 1, -1)
