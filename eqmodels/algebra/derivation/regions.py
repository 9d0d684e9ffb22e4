"""A solution that is written in pieces, as one formula between each two moving fronts."""

from collections.abc import Mapping
from functools import cmp_to_key
from itertools import combinations
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from eqmodels.algebra.derivation.elimination import eliminate
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.printing import text

Solution = Mapping[sympy.Expr, sympy.Expr]
_EXTREMES = (sympy.Min, sympy.Max)


class Front(NamedTuple):
    """A moving boundary, which has `passed` where that is positive. `ahead` holds before it."""

    passed: sympy.Expr
    ahead: Solution

    def path(self, system: FlatSystem) -> tuple[sympy.Symbol, sympy.Expr]:
        """A coordinate, time if it can be, and its value on the front."""
        return _path(system, self.passed)


def _path(system: FlatSystem, passed: sympy.Expr) -> tuple[sympy.Symbol, sympy.Expr]:
    path, _ = eliminate([passed], [system.t, *system.positions])
    if not path:
        raise NotDerivable(f"the front {text(passed)} = 0 cannot be solved for the time.")
    return next(iter(path.items()))


def in_pieces(system: FlatSystem, solution: Solution) -> tuple[Solution, list[Front]]:
    """What holds once every front has passed, and the fronts from the last to the first."""
    values = {v: value.replace(sympy.Heaviside, _as_piecewise) for v, value in solution.items()}
    moving = set(system.model.coordinates) if system.model.is_dynamic else set()
    whole = sympy.Tuple(*values.values())
    tests = [r for r in whole.atoms(Relational) if r.free_symbols & moving]
    stairs = whole.atoms(sympy.sign, sympy.floor, sympy.ceiling)
    if any(f.free_symbols & moving for f in stairs) or any(r.rel_op in ("==", "!=") for r in tests):
        raise NotDerivable("write its jump with Piecewise and an inequality, or with Heaviside.")
    gaps = {r.gts - r.lts for r in tests}
    kinks = {a - b for f in whole.atoms(*_EXTREMES) for a, b in combinations(_choices(f), 2)}
    try:
        return _split(system, values, gaps | {gap for gap in kinks if gap.free_symbols & moving})
    except NotDerivable:  # a kink is no jump, so it may stay inside a piece
        return _split(system, values, gaps)


def _as_piecewise(gap: sympy.Expr, *_: sympy.Expr) -> sympy.Expr:
    return sympy.Piecewise((1, gap > 0), (0, True))


def _choices(node: sympy.Expr) -> list[sympy.Expr]:
    if isinstance(node, _EXTREMES):
        return [choice for argument in node.args for choice in _choices(argument)]
    return [node]


def _split(
    system: FlatSystem, values: Solution, gaps: set[sympy.Expr]
) -> tuple[Solution, list[Front]]:
    fronts: list[sympy.Expr] = []
    places: dict[sympy.Expr, tuple[sympy.Expr, int]] = {}  # each gap's front, and its sign behind
    for gap in sorted(gaps, key=sympy.default_sort_key):
        if not any(sign(sympy.cancel(gap / passed)) for passed in fronts):
            x, place = _path(system, gap)
            fronts.append(x - place if x == system.t and sign(readable(gap.diff(x))) else gap)
        for passed in fronts:
            if side := sign(sympy.cancel(gap / passed)):
                places[gap], places[-gap] = (passed, side), (passed, -side)

    def later_first(one: sympy.Expr, other: sympy.Expr) -> int:
        (x, first), (y, second) = _path(system, one), _path(system, other)
        rising = all(sign(readable(each.diff(system.t))) == 1 for each in (one, other))
        order = sign(readable(second - first)) if rising and x == y == system.t else None
        if order is None:
            raise NotDerivable("the order in which its fronts arrive depends on the values.")
        return order

    fronts.sort(key=cmp_to_key(later_first))
    pieces = []
    for waiting in range(len(fronts) + 1):
        signs = {}
        for gap, (passed, side) in places.items():
            signs[gap] = -side if passed in fronts[:waiting] else side
        pieces.append({v: _chosen(value, signs) for v, value in values.items()})
    return pieces[0], [Front(*pair) for pair in zip(fronts, pieces[1:], strict=True)]


def _chosen(value: sympy.Expr, signs: Mapping[sympy.Expr, int]) -> sympy.Expr:
    """The branch of each switch that applies where the gaps have these signs."""

    def extreme(node: sympy.Expr) -> sympy.Expr:
        wanted = 1 if isinstance(node, sympy.Max) else -1
        for choice in node.args:
            leads = (choice - other for other in node.args if other != choice)
            if all((signs.get(lead) or sign(lead)) == wanted for lead in leads):
                return choice
        return node

    if not signs:
        return value
    tests = [r for r in value.atoms(Relational) if r.rel_op not in ("==", "!=")]
    truths = {r: sympy.S(signs[r.gts - r.lts] > 0) for r in tests if r.gts - r.lts in signs}
    return value.xreplace(truths).replace(lambda node: isinstance(node, _EXTREMES), extreme)
