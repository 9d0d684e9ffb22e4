"""A system without positions as explicit ordinary differential equations."""

from typing import NamedTuple

import sympy

from eqmodels.algebra.structure.jets import Jet, differentiated, restricted
from eqmodels.algebra.structure.reduction import eliminated, solved
from eqmodels.algebra.structure.system import JetSystem
from eqmodels.symbolic.symbols import is_time


class Explicit(NamedTuple):
    """Ordinary differential equations solved for their rates. Time is the last of the states."""

    rates: dict[sympy.Symbol, sympy.Expr]
    starts: dict[sympy.Symbol, sympy.Expr]
    outputs: dict[str, sympy.Expr]


def explicit(system: JetSystem) -> Explicit | None:
    """The system in that form, if it has no positions and its algebraic part can be solved."""
    axes = {variable.over for variable in system.variables}
    if len(axes) != 1 or len(over := axes.pop()) != 1 or not is_time(over[0]):
        return None
    (t,), system = over, eliminated(system, thoroughly=True).system
    form, states = solved(system), [Jet(variable) for variable in system.variables]
    rates = {x: form.rules.get(differentiated(x, t), sympy.nan) for x in states}
    starts = {x: form.rules.get(restricted(x, t, sympy.S.Zero), sympy.nan) for x in states}
    moving = sympy.Tuple(*rates.values(), *form.outputs.values())
    initial = sympy.Tuple(*starts.values())
    if moving.has(sympy.nan) or moving.atoms(Jet) - set(states) or initial.has(Jet, sympy.nan):
        return None
    return Explicit(rates | {t: sympy.S.One}, starts | {t: sympy.S.Zero}, form.outputs)
