"""Boundaries that nothing can cross, since the diffusivity behind them is zero.

With `D c' = k (c_outside - c)` at a particle's surface and `D = 0`, the surface is at once at the
outside concentration while all below it stays clean. No grid can follow that jump, so the value
at the surface becomes an unknown of its own.
"""

from dataclasses import replace
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.balances import Balance, SolvableForm, variables_in
from eqmodels.symbolic.structure import order_in
from eqmodels.symbolic.symbols import redeclare


@lru_cache(maxsize=64)
def sealed(form: SolvableForm, zeros: frozenset[str]) -> SolvableForm:
    """The form for values in which the named parameters are zero, at least for a time."""
    for number in range(len(form.balances) if zeros else 0):
        for x, point in form.balances[number].conditions:
            if x != form.time and _only_diffuses(form.balances[number], x):
                form = _sealed_at(form, number, x, point, zeros)
    return form


def _only_diffuses(balance: Balance, x: sympy.Symbol) -> bool:
    """Whether nothing flows in at the other end. A bed without dispersion is still fed."""
    start = balance.conditions.get((x, x.declaration.extent[0]))
    if start is None or order_in(balance.change, x) != 2:
        return False
    return start.xreplace(dict.fromkeys(start.atoms(sympy.Derivative), sympy.S.Zero)) == 0


def _sealed_at(
    form: SolvableForm, number: int, x: sympy.Symbol, point: sympy.Expr, zeros: frozenset[str]
) -> SolvableForm:
    balance = form.balances[number]
    condition, variable = balance.conditions[x, point], balance.transported[x]
    slopes = [d for d in condition.atoms(sympy.Derivative) if d.variables == (x,)]
    conductance = sympy.Add(*(condition.diff(slope) ** 2 for slope in slopes))
    vanishing = {p: sympy.S.Zero for p in conductance.free_symbols if p.name in zeros}
    flux = condition.xreplace(dict.fromkeys(slopes, sympy.S.Zero))
    if not variables_in([flux], {}) or conductance.has(AppliedUndef, x):
        return form
    if not slopes or conductance.xreplace(vanishing) != 0:
        return form

    declared, at_surface = variable.declaration, variable.subs(x, point)
    surface = redeclare(
        variable,
        base_name=f"{declared.base_name}({x} = {point})",
        over=tuple(each for each in declared.over if each != x),
    )
    flux = flux.xreplace({variable: surface})
    new = condition - condition.xreplace(dict.fromkeys(slopes, sympy.S.Zero)) + flux
    is_sealed = sympy.Eq(conductance, 0, evaluate=False)
    rule = sympy.Piecewise((flux.subs(x, point), is_sealed), (surface - at_surface, True))
    balances = [replace(b, change=b.change.xreplace({at_surface: surface})) for b in form.balances]
    balances[number] = replace(balances[number], conditions={**balance.conditions, (x, point): new})
    own = Balance(surface.declaration.name, None, rule, sympy.S.One, balance.positions - {x})
    return replace(
        form,
        unknowns=(*form.unknowns, surface),
        balances=(*balances, own),
        definitions={v: d.xreplace({at_surface: surface}) for v, d in form.definitions.items()},
        outputs={name: y.xreplace({at_surface: surface}) for name, y in form.outputs.items()},
    )
