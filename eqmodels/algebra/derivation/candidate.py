"""Checking a user's own solution against a model's equations and conditions."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import sympy

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.derivation.elimination import eliminate
from eqmodels.algebra.derivation.fields import inserted
from eqmodels.algebra.derivation.jumps import UNKNOWN, is_admissible
from eqmodels.algebra.derivation.reading import read_term, read_value
from eqmodels.algebra.derivation.regions import Solution, in_pieces
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.system import FlatSystem, held_constant
from eqmodels.algebra.derivation.verification import Requirement, requirements
from eqmodels.algebra.derivation.worksheet import Worksheet, claim, equal, equations
from eqmodels.algebra.numbers import number, samples
from eqmodels.algebra.signs import exact
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import declared_in, substitute


def check_candidate(sheet: Worksheet, model: Model, system: FlatSystem, candidate: Any) -> None:
    """Substitute the candidate everywhere, and say of each requirement whether it holds."""
    solution = _completed(system, _read(model, system, candidate))
    sheet.state("Take the candidate.", equations(solution))
    for requirement in requirements(system, *in_pieces(system, solution)):
        _judge(sheet, requirement, system.t)
    if sheet.verdict == "verified":
        outputs = {k: inserted(v, solution) for k, v in system.model.outputs.items()}
        sheet.keep_outputs("candidate", "the verified solution", system.model, outputs)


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
    return {**given, **{system.field(v): readable(value) for v, value in found.items()}}


def _judge(sheet: Worksheet, requirement: Requirement, t: sympy.Symbol | None) -> None:
    label, statement, residual, _, is_margin = requirement
    inside = requirement.inside_region(t)
    if is_margin:
        holds = claim(f"It satisfies {label}.", statement, [])
        step = replace(holds, verifier=partial(is_admissible, inside))
    else:
        step = claim(f"It satisfies {label}.", statement, [inside])
    if attempt(10, step.check):
        sheet.steps.append(step)
        return
    witness = _witness(requirement, t)
    reason = f"It fails {label}." if witness else f"Whether it satisfies {label} is undecided."
    if not residual.has(UNKNOWN):
        left = equal(sympy.Symbol("margin" if is_margin else "residual"), readable(residual))
        statement = sympy.Tuple(statement, left)
    sheet.steps.append(replace(step, statement=statement, reason=reason))
    sheet.notes.append(f"{reason} {witness}".strip())
    sheet.verdict = "refuted" if witness or sheet.verdict == "refuted" else "undecided"


def _witness(requirement: Requirement, t: sympy.Symbol | None) -> str:
    """A point at which the requirement is not met; nothing if none was found."""
    residual, entry = requirement.residual, requirement.entry(t)
    if residual.has(sympy.zoo, sympy.oo, -sympy.oo) and not residual.has(sympy.Piecewise):
        return "The residual is not finite."
    inside, *bounds = (each.xreplace(entry) for each in (residual, *requirement.region, *entry))
    for point in samples([inside, *bounds], 12):
        value = number(inside, point) if all((number(b, point) or 0) > 0 for b in bounds) else 0
        if not value or (requirement.is_margin and value > 0):
            continue
        used = {x: number(entry.get(x, x), point) for x in sorted(residual.free_symbols, key=str)}
        where = ", ".join(f"{x} = {at:.4g}" for x, at in used.items() if at is not None)
        where = f" at {where} (SI)." if where else "."
        if requirement.is_margin:
            return f"A real front spreads instead: the margin is {value:.4g}{where}"
        return f"The residual is {value:.4g}{where}"
    return ""
