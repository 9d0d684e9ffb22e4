"""A linear model's transfer function, as a step of a derivation."""

from collections.abc import Mapping
from functools import partial

import sympy

from eqmodels.algebra.derivation.simplification import grouped
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.linear.kernels import Kernel, Radial, Root, S, elementary
from eqmodels.algebra.linear.transfer import Response, TransferFunction


def state_responses(
    sheet: Worksheet, transfer: TransferFunction, responses: Mapping[str, Response], what: str
) -> None:
    """Write each response as `G(s)`, with a name for each root or modulus that recurs in it."""
    s = sympy.Symbol(sheet.name("s"), positive=True)
    names: dict[sympy.Expr, sympy.Expr] = {}

    def named(kernel: Kernel) -> sympy.Expr:
        *orders, argument = kernel.args
        root = sympy.sqrt(grouped(argument))
        symbol = sympy.Symbol(sheet.name(f"w{len(names) + 1}"), positive=True)
        symbol = names.setdefault(root, symbol)
        return elementary(Radial(*orders, symbol**2)) if orders else symbol

    def recurs(node: sympy.Basic) -> bool:
        return isinstance(node, Root | Radial) and node.has(S, *names.values())

    shown = []
    for name, response in responses.items():
        value = response.fraction.replace(recurs, named)
        shown.append((sympy.Function(f"G_{name}")(S), value))
    shown += [(symbol, root) for root, symbol in names.items()]
    statements = (equal(*(elementary(side).xreplace({S: s}) for side in pair)) for pair in shown)
    sheet.prove(
        f"The model is linear, so solve it by Laplace's transform. G is {what}. Verify by "
        "substitution into each transformed equation and condition.",
        sympy.Tuple(*statements),
        [],
        verifier=partial(TransferFunction.check, transfer),
    )
