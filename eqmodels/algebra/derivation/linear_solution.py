"""Solutions in time for linear models, by inverting their transfer functions."""

import sympy

from eqmodels.algebra.derivation.fields import inserted
from eqmodels.algebra.derivation.inversion import inverse_transform
from eqmodels.algebra.derivation.laplace_steps import state_responses
from eqmodels.algebra.derivation.particle_uptake import derive_uptake
from eqmodels.algebra.derivation.regions import in_pieces
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.verification import verify
from eqmodels.algebra.derivation.worksheet import Worksheet, equations, positive
from eqmodels.algebra.linear.kernels import Radial, S
from eqmodels.algebra.linear.transfer import transfer_function
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.printing import text


def derive_linear_solution(sheet: Worksheet, system: FlatSystem) -> None:
    """Every output that has a closed form, with the inputs held constant."""
    model = system.model
    transfer = transfer_function(model)
    principal = next(iter(model.outputs))
    if transfer.response(principal).fraction.has(Radial):
        derive_uptake(sheet, system, transfer)
        return
    if model.outputs[principal].has(sympy.Integral):
        raise NotDerivable(f"its first output, {principal!r}, is an integral over the bed.")
    profiles = {v: transfer.profile(v) for v in model.unknowns}
    solution = {v: inverse_transform(each.fraction / S, system.t) for v, each in profiles.items()}
    named = {v.declaration.name: each for v, each in profiles.items()}
    state_responses(sheet, transfer, named, "s times a variable's transform")
    whole = sympy.Tuple(*solution.values())
    roots = [p.base for p in whole.atoms(sympy.Pow) if not p.exp.is_Integer]
    roots = sorted(filter(system.is_constant, set(roots)), key=sympy.default_sort_key)
    if any(sign(each) == -1 for each in roots):
        raise NotDerivable("it oscillates. Check the signs in its rates.")
    limits = positive(*roots)
    divisors = {p.base for p in whole.atoms(sympy.Pow) if p.exp.is_negative and p.exp.is_Integer}
    divisors = {d for d in divisors if system.is_constant(d) and not sign(d)}
    distinct = [
        sympy.Ne(d, 0, evaluate=False) for d in sorted(divisors, key=sympy.default_sort_key)
    ]
    sheet.state("Invert term by term, which suggests this.", equations(solution), distinct)
    verify(sheet, system, *in_pieces(system, solution), limits)
    values = {
        k: inserted(y, solution) for k, y in model.outputs.items() if not y.has(sympy.Integral)
    }
    ranges = [Range(text(each.lhs), each.lhs, lower=0) for each in limits]
    sheet.keep_outputs("exact", "the solution in time", model, values, ranges=ranges)
