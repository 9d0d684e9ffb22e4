"""Integrated kinetics: equations in time alone, reduced by their balances and then solved."""

import sympy

from eqmodels.algebra.derivation.elimination import Solved, eliminate
from eqmodels.algebra.derivation.fields import inserted
from eqmodels.algebra.derivation.rate_laws import integrate_explicitly
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.separable import integrate_separable
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.verification import verify
from eqmodels.algebra.derivation.worksheet import Worksheet, equations
from eqmodels.algebra.signs import sign


def derive_kinetics(sheet: Worksheet, system: FlatSystem) -> None:
    """Every variable as a function of time."""
    t = system.t
    if system.differentiated(t, t):
        raise NotDerivable(f"it has a second derivative in {t}.")
    states, solved = system.rate_form()
    start = system.start(states)
    rates = {v: solved[system.d(v, t)] for v in states}
    conserved = _conserved(sheet, system, rates, start)
    rates = {
        v: _signed(f.xreplace(conserved), start) for v, f in rates.items() if v not in conserved
    }
    others = {v: solved.get(v, v).xreplace(conserved) for v in system.variables if v not in rates}
    if not rates:
        raise NotDerivable("nothing in it changes with time.")
    if others:
        sheet.state(
            "Eliminate the other variables.",
            system.restored(equations({system.d(v, t): readable(f) for v, f in rates.items()})),
        )
    found = integrate_explicitly(sheet, system, rates, start)
    if found is None:
        integrate_separable(sheet, system, rates, start, others)
        return
    curves, named = found
    values = {v: curve.xreplace(named) for v, curve in curves.items()}
    values |= {v: value.xreplace(values) for v, value in others.items()}
    solution = {system.field(v): value for v, value in values.items()}
    verify(sheet, system, solution)
    outputs = {name: system.flat(value) for name, value in system.model.outputs.items()}
    if any(system.derivatives(value) for value in outputs.values()):
        outputs = {name: inserted(v, solution) for name, v in system.model.outputs.items()}
    definitions = equations(curves | named | {v: readable(value) for v, value in others.items()})
    sheet.keep_formula("exact", "the integrated kinetics", definitions, outputs, [t])


def _conserved(sheet: Worksheet, system: FlatSystem, rates: Solved, start: Solved) -> Solved:
    """The states that balances give in terms of the others. One that starts from zero is kept."""
    states = list(rates)
    laws = [
        sum(weight * (v - start[v]) for weight, v in zip(weights, states, strict=True))
        for weights in system.cancelling(list(rates.values()))
    ]
    conserved, _ = eliminate(laws, sorted(states, key=lambda v: start[v] == 0))
    conserved = {v: start[v] + readable(value - start[v]) for v, value in conserved.items()}
    if conserved:
        sheet.prove(
            "Integrate the balance from the start.",
            equations(conserved),
            [rates[v] - sum(e.diff(w) * rates[w] for w in states) for v, e in conserved.items()],
        )
    return conserved


def _signed(rate: sympy.Expr, start: Solved) -> sympy.Expr:
    """A factor of a rate keeps its first sign, since all comes to rest where it is zero."""
    for size in rate.atoms(sympy.Abs):
        side = sign(size.args[0].xreplace(start))
        if side and rate.xreplace({size: sympy.S.Zero}) == 0:
            rate = rate.xreplace({size: side * size.args[0]})
    return rate
