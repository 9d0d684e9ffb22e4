"""Checking a user's own solution against a model's equations and conditions."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy.core.relational import Relational

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.derivation.elimination import eliminate
from eqmodels.algebra.derivation.fields import inserted
from eqmodels.algebra.derivation.reading import read_term, read_value
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.roles import unit_of
from eqmodels.algebra.derivation.sampling import number, samples
from eqmodels.algebra.derivation.simplification import tidy
from eqmodels.algebra.derivation.system import FlatSystem, held_constant
from eqmodels.algebra.derivation.verification import Front, Requirement, Solution, requirements
from eqmodels.algebra.derivation.worksheet import Worksheet, claim, equal, equations
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import exact, sign
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import declared_in, substitute


def check_candidate(sheet: Worksheet, model: Model, system: FlatSystem, candidate: Any) -> None:
    """Substitute the candidate everywhere, and say of each requirement whether it holds."""
    solution = _completed(system, _read(model, system, candidate))
    sheet.state("Take the candidate.", equations(solution))
    for requirement in requirements(system, *_split(system, solution)):
        _judge(sheet, requirement, requirement.inside_region(system.t))
    if sheet.verdict == "verified":
        outputs = {k: inserted(v, solution) for k, v in system.model.outputs.items()}
        variables = {
            k: sheet.variable(k, unit_of(system.model.outputs[k]))
            for k in outputs
            if k.isidentifier()
        }
        definitions = [equal(v, outputs[k]) for k, v in variables.items()]
        sheet.keep_formula(
            "candidate",
            "the verified solution",
            definitions,
            outputs | variables,
            system.model.independent,
        )


def _read(model: Model, system: FlatSystem, candidate: Any) -> Solution:
    if not isinstance(candidate, Mapping) or not candidate:
        raise InputError("Give the candidate as a mapping from each variable to its expression.")
    constants = {each: held_constant(each) for each in model.inputs}
    solution = {}
    for key, given in candidate.items():
        value = exact(substitute(read_value(model, given), constants))
        for variable in read_term(model, key):
            if variable not in model.unknowns:
                names = ", ".join(v.declaration.name for v in model.unknowns)
                raise InputError(f"{text(variable)} is not an unknown. The unknowns are {names}.")
            solution[variable] = value
    for _ in solution:
        solution = {v: inserted(value, solution) for v, value in solution.items()}
    for variable, value in solution.items():
        used = set(declared_in([value]))
        stray = used & {
            *model.unknowns,
            *(set(model.coordinates) - set(variable.args) if model.is_dynamic else ()),
        }
        if stray:
            raise InputError(
                f"The candidate for {text(variable)} cannot depend on {text(stray.pop())}."
            )
    return solution


def _completed(system: FlatSystem, given: Solution) -> Solution:
    """The candidate, with the variables that it leaves out solved from the equations."""
    missing = [v for v in system.variables if system.field(v) not in given]
    residuals = (
        [system.flat(inserted(e.lhs - e.rhs, given)) for e in system.model.equations]
        if missing
        else []
    )
    found, _ = eliminate([r for r in residuals if not system.derivatives(r)], missing, roots=True)
    if left := [v for v in missing if found.get(v, v).has(*missing)]:
        raise InputError(f"Give a candidate for {', '.join(map(str, left))} as well.")
    return {**given, **{system.field(v): tidy(value) for v, value in found.items()}}


def _split(system: FlatSystem, solution: Solution) -> tuple[Solution, Front | None]:
    """A solution in two pieces as each piece, and the front between them."""
    pieces = {
        v: value.replace(sympy.Heaviside, lambda g, *_: sympy.Piecewise((1, g > 0), (0, True)))
        for v, value in solution.items()
    }
    moving = set(system.model.coordinates) if system.model.is_dynamic else set()
    tests = {
        r for value in pieces.values() for r in value.atoms(Relational) if r.free_symbols & moving
    }
    jumps = [
        f
        for v in pieces.values()
        for f in v.atoms(sympy.sign, sympy.floor, sympy.ceiling)
        if f.free_symbols & moving
    ]
    if not tests and not jumps:
        return pieces, None
    if jumps or any(isinstance(r, sympy.Eq | sympy.Ne) for r in tests):
        raise NotDerivable("write its jump with Piecewise and an inequality, or with Heaviside.")
    first = min(tests, key=sympy.default_sort_key)
    passed = (first.gts - first.lts) * (sign((first.gts - first.lts).diff(system.t)) or 1)
    sides = {r: sign(sympy.cancel((r.gts - r.lts) / passed)) for r in tests}
    if None in sides.values():
        raise NotDerivable("a candidate may have one front, but this one has several.")
    behind, ahead = (
        {
            v: value.xreplace({r: sympy.S(side == s) for r, side in sides.items()})
            for v, value in pieces.items()
        }
        for s in (1, -1)
    )
    return behind, Front(passed, ahead)


def _judge(sheet: Worksheet, requirement: Requirement, inside: sympy.Expr) -> None:
    label, statement, residual, _ = requirement
    if attempt(10, is_zero, inside):
        sheet.steps.append(claim(f"It satisfies {label}.", statement, [inside]))
        return
    witness = _witness(requirement)
    reason = f"It fails {label}." if witness else f"Whether it satisfies {label} is undecided."
    left = equal(sympy.Symbol("residual"), tidy(residual))
    sheet.steps.append(claim(reason, sympy.Tuple(statement, left), [residual]))
    sheet.notes.append(f"{reason} {witness}".strip())
    sheet.verdict = "refuted" if witness or sheet.verdict == "refuted" else "undecided"


def _witness(requirement: Requirement) -> str:
    """A point at which the residual is not zero; nothing if none was found."""
    residual, region = requirement.residual, requirement.region
    if residual.has(sympy.zoo, sympy.oo, -sympy.oo) and not residual.has(sympy.Piecewise):
        return "The residual is not finite."
    for point in samples([residual, region], 12):
        if (number(region, point) or 0) > 0 and (value := number(residual, point)):
            used = sorted(residual.free_symbols, key=str)
            where = ", ".join(f"{symbol} = {float(point[symbol]):.4g}" for symbol in used)
            return f"The residual is {value:.4g}" + (f" at {where} (SI)." if where else ".")
    return ""
