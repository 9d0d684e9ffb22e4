"""A linear model's transfer function as a step of a proof, and as a formula to analyse."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import sympy

from eqmodels.algebra.linear.kernels import S, elementary
from eqmodels.algebra.linear.transfer import (
    NoTransferFunction,
    Response,
    Signature,
    transfer_function,
)
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.solving import Solution
from eqmodels.algebra.structure.system import JetSystem, level_of
from eqmodels.symbolic.model import Model


def response_step(
    model: Model, output: str, source: sympy.Expr | None, constant_inputs: bool
) -> tuple[Signature, ProofStep]:
    """An output's response to an input, or else to the start, and the step that derives it.

    With `constant_inputs`, the response to the start includes that to their levels.
    """
    signature = _signature(model, output, source, constant_inputs)
    rows = [sympy.Eq(sympy.Function("H")(S), signature.shape, evaluate=False)]
    for name, value in named_combinations(signature.combinations).items():
        rows.append(sympy.Eq(name, value, evaluate=False))
    cause = "its start" if source is None else source.name
    reason = f"Laplace's transform of {model.name} gives the response of {output} to {cause}"
    check = partial(_is_response, signature, model, output, source, constant_inputs)
    return signature, ProofStep(sympy.Tuple(*rows), reason, verifier=check)


class Formula(NamedTuple):
    """A linear model's `responses` to constant inputs, and the `combinations` that fix them."""

    responses: JetSystem
    combinations: JetSystem
    steps: tuple[ProofStep, ...]


def as_formula(model: Model, outputs: Sequence[str], values: Solution) -> Formula | None:
    """The outputs as formulas in s, with these values put in; None unless the model is linear."""
    responses, steps = {}, []
    combinations: dict[str, sympy.Expr] = {}
    for name in outputs:
        try:
            signature, step = response_step(model, name, None, constant_inputs=True)
        except NoTransferFunction:
            return None
        found = [each.xreplace(values) for each in signature.combinations]
        if sympy.Tuple(*found).has(sympy.zoo, sympy.nan):
            return None
        responses[name] = elementary(signature.shape).xreplace(named_combinations(found))
        combinations |= {f"{name} {i}": each for i, each in enumerate(found)}
        steps.append(step)
    return Formula(JetSystem((), responses), JetSystem((), combinations), tuple(steps))


def named_combinations(values: Sequence[sympy.Expr]) -> Solution:
    """The value of each symbol g0, g1, ... of a signature's shape."""
    return {sympy.Symbol(f"g{index}", real=True): value for index, value in enumerate(values)}


def _signature(
    model: Model, output: str, source: sympy.Expr | None, constant_inputs: bool
) -> Signature:
    solved = transfer_function(model)
    fraction = solved.response(output, source).fraction
    for each in model.inputs if constant_inputs and source is None else ():
        fraction += level_of(each.declaration) * solved.response(output, each).fraction
    return Response(fraction).signature if fraction != 0 else Signature(sympy.S.Zero, ())


def _is_response(
    signature: Signature, model: Model, output: str, source: sympy.Expr | None, constant: bool
) -> bool:
    is_solved = transfer_function(model).check()
    return is_solved and signature == _signature(model, output, source, constant)
