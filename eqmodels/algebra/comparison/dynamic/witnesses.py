"""Two quick witnesses that hold both ways, whatever the parameters, names and scales."""

from collections.abc import Mapping

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.verdict import Witness
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.signs import sign
from eqmodels.algebra.structure.jets import Jet, differentiated, jets_in, restricted, value_of
from eqmodels.algebra.structure.reduction import eliminated, is_shown_nonzero, solved, vanishes
from eqmodels.algebra.structure.system import JetSystem
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.printing import text

# y^(n+2) y^(n) / y^(n+1)^2 is the same however y and time are scaled.
_RATIOS = ("y'' y / y'^2", "y''' y' / y''^2")


def mutual_witness(a: Model, b: Model, outputs: Mapping[str, str]) -> Witness | None:
    """Why neither model is within the other, and the steps that prove it; None if not known."""
    for name_b, name_a in outputs.items():
        if found := _start(a, name_a, b, name_b) or _start(b, name_b, a, name_a):
            return found
        if found := _shape(a, name_a, b, name_b):
            return found
    return None


def _start(fed: Model, fed_output: str, closed: Model, closed_output: str) -> Witness | None:
    if not fed.inputs or closed.inputs:
        return None
    empty, full = _initial(fed, fed_output), _initial(closed, closed_output)
    if empty is None or full is None or not vanishes(empty) or sign(full) != 1:
        return None
    sentence = (
        f"The {fed_output} of {fed.name} starts at 0 and is driven by an input. The "
        f"{closed_output} of {closed.name}, which has no input, starts at {text(full)} > 0."
    )
    steps = (
        ProofStep(f"{fed_output} = 0", f"At the start of {fed.name}", residuals=(empty,)),
        ProofStep(sympy.Gt(full, 0, evaluate=False), f"At the start of {closed.name}"),
    )
    return Witness(sentence, steps)


def _initial(model: Model, output: str) -> sympy.Expr | None:
    system = JetSystem.of(model)
    rules = solved(JetSystem(tuple(r for r in system.relations if r.is_initial), {})).rules
    value = system.outputs[output]
    profiles = {
        jet.variable: v for jet, v in rules.items() if not any(jet.orders) and not v.has(Jet)
    }
    if any(jet.time_order or jet.variable not in profiles for jet in jets_in(value)):
        return None
    value = value.xreplace({jet: value_of(jet, profiles[jet.variable]) for jet in jets_in(value)})
    return restricted(value, model.time, sympy.S.Zero)


def _shape(a: Model, name_a: str, b: Model, name_b: str) -> Witness | None:
    curves = _derivatives(a, name_a), _derivatives(b, name_b)
    for n, label in enumerate(_RATIOS) if all(curves) else ():
        ratios = [_constant(y[n + 2] * y[n], y[n + 1] ** 2) for y in curves]
        if None not in ratios and ratios[0] != ratios[1]:
            steps = [
                ProofStep(
                    f"{label} = {ratio}",
                    f"Differentiate y, the {name} of {model.name}, along its equations",
                    residuals=(y[n + 2] * y[n] - ratio * y[n + 1] ** 2,),
                )
                for y, ratio, name, model in zip(
                    curves, ratios, (name_a, name_b), (a, b), strict=True
                )
            ]
            sentence = (
                f"For the output y, at every time and for all parameters, {label} is {ratios[0]} "
                f"in {a.name} but {ratios[1]} in {b.name}."
            )
            return Witness(sentence, tuple(steps))
    return None


def _constant(above: sympy.Expr, below: sympy.Expr) -> sympy.Rational | None:
    """Their ratio, if it is a simple fraction: guessed at one point, and then proved."""
    value = numbers.number(above / below, next(numbers.samples([above, below])))
    if value is None or not is_shown_nonzero(below):
        return None
    guess = sympy.Rational(value).limit_denominator(100)
    return guess if vanishes(above - guess * below) else None


def _derivatives(model: Model, output: str) -> list[sympy.Expr]:
    """The output and three of its derivatives, in terms of the state of a model with one."""
    system = eliminated(
        JetSystem.of(model).observing({output: output}).with_constant_inputs(), True
    )
    if len(model.coordinates) != 1 or len(system.system.variables) != 1:
        return []
    form = solved(system.system)
    found = [form.outputs[output]]
    for _ in range(3):
        found.append(differentiated(found[-1], model.time).xreplace(form.rules))
    return [] if form.rest or any(any(j.orders) for j in jets_in(found[-1])) else found
