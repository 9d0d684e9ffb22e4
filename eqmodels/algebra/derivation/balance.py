"""A bed's balance of one solute, found as the sum of equations in which the exchange cancels."""

from dataclasses import dataclass

import sympy

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.derivation.elimination import Solved
from eqmodels.algebra.derivation.fields import is_finite, value_at
from eqmodels.algebra.derivation.plug_flow import inlet_of
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.worksheet import Worksheet, equal


@dataclass(frozen=True)
class Balance:
    """`diff(held, t) + direction*c_z - spread*c_zz = 0`.

    `held` is what the bed holds, over the velocity. `liquid*c` is the part that is dissolved, so
    `liquid` is one over the velocity. `law` is the left side as a sum of the model's own equations.
    """

    c: sympy.Expr
    held: sympy.Expr
    liquid: sympy.Expr
    spread: sympy.Expr
    direction: int
    feed: sympy.Expr
    law: sympy.Expr

    def at(self, start: Solved) -> sympy.Expr:
        """What is held at the start."""
        return sympy.Add(*(_first(term, start) for term in sympy.Add.make_args(self.held)))

    def rises(self, start: Solved) -> list[sympy.Expr]:
        """Each term of what is held, less its value at the start."""
        return [term - _first(term, start) for term in sympy.Add.make_args(self.held)]


def _first(term: sympy.Expr, start: Solved) -> sympy.Expr:
    for v, value in start.items():
        term = value_at(term, v, value)
    if not is_finite(term):
        raise NotDerivable("the isotherm has no finite loading at the start.")
    return term


def find_balance(sheet: Worksheet, system: FlatSystem, c: sympy.Expr) -> Balance:
    """The balance of the solute whose concentration in the liquid is `c`."""
    z = system.bed
    inlet, feed = inlet_of(system, c)
    direction = 1 if inlet == z.declaration.extent[0] else -1
    for weights in system.cancelling(system.residuals):
        total = sympy.Add(*(w * r for w, r in zip(weights, system.residuals, strict=True)))
        if (flow := readable(total.diff(system.d(c, z)))) != 0 and system.is_constant(flow):
            break
    else:
        raise NotDerivable(f"no sum of its equations conserves {c}.")
    law = total * direction / flow
    held = sympy.Add(*(_stored(system, law, v) for v in system.differentiated(system.t)))
    spread = readable(-law.diff(system.d(c, z, z)))
    form = system.rate_of(held) + direction * system.d(c, z) - spread * system.d(c, z, z)
    sheet.prove(
        f"Add the equations so that the exchange cancels: the balance of {c}, over the velocity.",
        equal(system.restored(form), 0),
        [law - form],
    )
    return Balance(c, held, _liquid(system, held, c), spread, direction, feed, law)


def _stored(system: FlatSystem, law: sympy.Expr, v: sympy.Expr) -> sympy.Expr:
    """The integral of the factor of a time derivative, which may be an isotherm's slope."""
    slope, s = law.diff(system.d(v, system.t)), sympy.Dummy(positive=True)
    if system.is_constant(readable(slope)):
        return readable(slope) * v
    if system.is_constant(slope.xreplace({v: s})):
        terms = sympy.Add.make_args(sympy.expand_mul(slope.xreplace({v: s})))
        steady = sympy.Add(*(each for each in terms if not each.has(s)))
        varying = readable(slope.xreplace({v: s}) - steady)
        found = attempt(5, lambda: sympy.integrate(varying, s, conds="none"))
        if found is not None and not found.has(sympy.Integral):
            return readable(steady) * v + readable(found).xreplace({s: v})
    raise NotDerivable(f"the factor of diff({v}, {system.t}) in the balance has no integral.")


def _liquid(system: FlatSystem, held: sympy.Expr, c: sympy.Expr) -> sympy.Expr:
    """Zero where the liquid's term is dropped, or is merged with a linear isotherm's."""
    terms = sympy.Add.make_args(held)
    own = [term / c for term in terms if system.is_constant(term / c)]
    return own[0] if own and len(terms) > 1 else sympy.S.Zero
