"""Narrow windows of a variable, such as `a < y < b`, which a step in time could pass over.

Each window gets a lookout: an observed value that changes steadily as the variable nears it, and
most inside it. The integrator controls the error of all that it observes, so it slows down there.
"""

from itertools import pairwise
from typing import Any

import sympy
from sympy.core.relational import Relational

from eqmodels.solvers.discretisation.fields import Fields
from eqmodels.solvers.discretisation.smoothing import Smoother
from eqmodels.solvers.discretisation.switches import thresholds
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.traversal import atoms_in

_NARROWEST = sympy.Float(1e-7)  # of the variable's usual size


def lookouts(
    rates: list[sympy.Expr], unknowns: set[sympy.Symbol], fields: Fields, smoother: Smoother
) -> list[sympy.Expr]:
    """For the windows of those `unknowns` that are over time alone."""

    def is_lumped(node: sympy.Basic) -> bool:
        return not fields.domain(node) and bool(fields.sources(node) & unknowns)

    def distances(node: sympy.Expr) -> list[sympy.Expr]:
        """The `y - a` of each part like `Abs(y - a)` or `(y - a)**2`."""
        even = [x.base for x in atoms_in(node, sympy.Pow) if x.exp.is_even and x.exp.is_positive]
        bases = [*even, *(x.args[0] for x in atoms_in(node, sympy.Abs))]
        return [x for x in bases if is_lumped(x) and split(sympy.expand_mul(x))[0] != 0]

    def split(node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        return node.as_independent(*fields.within(node), as_Add=True)

    written = sympy.Tuple(*rates)
    kinds = Relational, sympy.Heaviside, sympy.sign, sympy.Min, sympy.Max
    switches = sorted(filter(is_lumped, atoms_in(written, *kinds)), key=sympy.default_sort_key)
    gaps = [gap for switch in switches for gap in thresholds(switch) if is_lumped(gap)]
    found = []
    levels: dict[sympy.Expr, list[sympy.Expr]] = {}  # at which each quantity switches something
    for constant, quantity in map(split, gaps):
        if quantity.could_extract_minus_sign():
            constant, quantity = -constant, -quantity
        levels.setdefault(quantity, []).append(-constant)
    for quantity, own in levels.items():
        for first, second in pairwise(sorted(set(own), key=sympy.default_sort_key)):
            width = abs(second - first) + _NARROWEST * smoother.size(quantity)
            found.append((quantity - first) / width)
    denominators = [x.base for x in atoms_in(written, sympy.Pow) if x.exp.is_negative]
    bells = [1 + x.args[0] for x in atoms_in(written, sympy.exp)]
    bumps = {x for x in (*gaps, *denominators, *bells) if is_lumped(x) and distances(x)}
    for constant, quantity in map(split, sorted(bumps, key=sympy.default_sort_key)):
        if constant != 0:
            # With the distance's sign, or the lookout would be the same on both sides.
            side = _Side(min(distances(quantity), key=sympy.default_sort_key))
            least = abs(constant) + _NARROWEST**2 * smoother.size(quantity)
            found.append(side * quantity / least)
    return [sympy.atan(x) for x in dict.fromkeys(found)]


class _Side(SpecialFunction):
    """The sign, which unlike SymPy's own is not smoothed."""

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        return math.if_else(arguments[0] > 0, 1, -1)
