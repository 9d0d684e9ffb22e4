"""A linear model's transfer function as a step of a proof."""

from functools import partial

import sympy

from eqmodels.algebra.linear.kernels import S
from eqmodels.algebra.linear.transfer import Response, Signature, transfer_function
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.structure.system import level_of
from eqmodels.symbolic.model import Model


def response_step(
    model: Model, output: str, source: sympy.Expr | None, constant_inputs: bool
) -> tuple[Signature, ProofStep]:
    """An output's response to an input, or else to the start, and the step that derives it.

    With `constant_inputs`, the response to the start includes that to their levels.
    """
    signature = _signature(model, output, source, constant_inputs)
    rows = [sympy.Eq(sympy.Function("H")(S), signature.shape, evaluate=False)]
    for index, value in enumerate(signature.combinations):
        rows.append(sympy.Eq(sympy.Symbol(f"g{index}"), value, evaluate=False))
    cause = "its start" if source is None else source.name
    reason = f"Laplace's transform of {model.name} gives the response of {output} to {cause}"
    check = partial(_is_response, signature, model, output, source, constant_inputs)
    return signature, ProofStep(sympy.Tuple(*rows), reason, verifier=check)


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
