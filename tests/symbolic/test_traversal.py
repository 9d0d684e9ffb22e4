"""The quick walks give what SymPy's own do."""

import pytest
import sympy
from sympy.core.function import AppliedUndef

from eqmodels import library as lib
from eqmodels.symbolic.traversal import atoms_in, derivative, free_symbols_in, replaced

MODELS = [
    lib.column(["A", "B"], film=True, particle="pore_diffusion", isotherm=lib.iast("freundlich")),
    lib.column(["A", "B"], film=True, particle="ldf", isotherm="ion_exchange"),
]


@pytest.mark.parametrize("model", MODELS)
def test_each_walk_agrees_with_sympy(model):
    z = model["z"]
    rule = {model["length"]: sympy.Symbol("l"), model["c[A]"]: model["c[B]"] ** 2}
    for expression in (*(e.lhs - e.rhs for e in model.equations), *model.outputs.values()):
        kinds = AppliedUndef, sympy.Derivative
        assert atoms_in(expression, *kinds) == expression.atoms(*kinds)
        assert free_symbols_in(expression) == expression.free_symbols
        assert replaced(expression, rule) == expression.xreplace(rule)
        assert derivative(expression, z) == expression.diff(z)
