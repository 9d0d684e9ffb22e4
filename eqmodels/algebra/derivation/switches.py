"""A rate law with switches in it, integrated on the branch on which it starts.

A model that is written for a solver guards its roots with `Max` and `Abs`, and ends its uptake
with a steep `tanh`. Without those it is the textbook's law, such as that of the shrinking core.
"""

import sympy

from eqmodels.algebra.derivation.antiderivative import antiderivative
from eqmodels.algebra.derivation.fields import value_at
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.printing import text

_SWITCHES = (sympy.Max, sympy.Min, sympy.Abs, sympy.sign, sympy.tanh)
_LEVEL = 10  # beyond this argument, tanh is 1 to eight digits


def has_switches(rate: sympy.Expr, v: sympy.Expr) -> bool:
    """Whether the state decides between branches of the rate."""
    return any(each.has(v) for each in rate.atoms(*_SWITCHES))


def derive_unswitched(sheet: Worksheet, v: sympy.Expr, rate: sympy.Expr, first: sympy.Expr) -> None:
    """The time to reach a state, for as long as no switch has turned."""
    law, margins = _first_branch(rate, v, first)
    primitive = antiderivative(1 / law, v, first)
    if primitive is None:
        raise NotDerivable("none was found.")
    t = sheet.source.time
    time = sheet.variable("time", sheet.time_unit)
    elapsed = primitive - readable(value_at(primitive, v, first))
    sheet.prove(
        "Until a switch turns, the rate is this, and it can be integrated."
        + (f" A tanh counts as 1 beyond {_LEVEL}." if rate.has(sympy.tanh) else ""),
        sympy.Tuple(equal(sympy.Function(v.name)(t).diff(t), law), equal(time, elapsed)),
        [elapsed.diff(v) * law - 1, value_at(elapsed, v, first)],
        [sympy.Ge(each, 0, evaluate=False) for each in margins],
    )
    ranges = [Range(text(each), each, lower=0) for each in margins]
    description = f"the time to reach {v}, before any switch turns"
    sheet.keep_formula(
        "integrated", description, [equal(time, elapsed)], {"time": time}, [v], ranges
    )


def _first_branch(
    rate: sympy.Expr, v: sympy.Expr, first: sympy.Expr
) -> tuple[sympy.Expr, list[sympy.Expr]]:
    """The rate just after the start, and what stays positive for as long as it holds."""
    margins: list[sympy.Expr] = []
    heading = sign(readable(value_at(rate, v, first))) or sympy.nan

    def side_of(gap: sympy.Expr) -> int:
        there = readable(gap.subs(v, first))
        side = sign(there) if there != 0 else sign(readable(heading * gap.diff(v).subs(v, first)))
        if side is None:
            raise NotDerivable(f"the values decide the sign of {text(gap)} at the start.")
        return side

    def branch(node: sympy.Expr) -> sympy.Expr:
        if isinstance(node, sympy.Max | sympy.Min):
            chosen, *others = node.args
            for other in others:
                side = side_of(chosen - other)
                margins.append(side * (chosen - other))
                chosen = chosen if (side > 0) == isinstance(node, sympy.Max) else other
            return chosen
        side = side_of(node.args[0])
        size = side * node.args[0]
        if isinstance(node, sympy.tanh) and side_of(size - _LEVEL) != 1:
            return node
        margins.append(size - _LEVEL if isinstance(node, sympy.tanh) else size)
        return size if isinstance(node, sympy.Abs) else sympy.Integer(side)

    def is_switch(node: sympy.Basic) -> bool:
        return isinstance(node, _SWITCHES) and node.has(v)

    # SymPy may rebuild an Abs around a part of what it held, which takes a second pass.
    law = rate.replace(is_switch, branch).replace(is_switch, branch)
    roots = [each for each in law.atoms(sympy.log) if not each.args[0].as_base_exp()[1].is_Integer]
    return law.xreplace({each: sympy.expand_log(each, force=True) for each in roots}), margins
