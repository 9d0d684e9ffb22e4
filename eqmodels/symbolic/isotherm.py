"""An isotherm: the loading at rest, as a function of the concentration."""

from collections.abc import Mapping
from typing import Any

import sympy

from eqmodels.symbolic.basis import basis_in, basis_of, on_basis
from eqmodels.symbolic.dimensions import dimension_of
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Variable, declaration, declared_in, kind_of


def loading_unit_for(concentration_unit: str) -> str:
    """The unit of a loading that counts solute as this concentration does."""
    return on_basis("mg/g", basis_of(concentration_unit))


class Isotherm(Model):
    """A model whose arguments are concentrations and whose principal output is `loading`.

    Parameters
    ----------
    loading : Expr
        An expression in one `Variable`, the concentration. `total` makes it a mixture's.
    equations : list or mapping
        For an implicit isotherm, those that determine the other variables in it.
    concentration : Variable, optional
        Which variable is the concentration, where there are several.
    name : str
        Its name in results.
    details
        The keywords of `Model` that describe it.

    Raises
    ------
    ModelError
        If it is not clear which variable is the concentration, or units do not fit.

    Examples
    --------
    >>> henry = eq.Isotherm(eq.Parameter("K", "L/g") * eq.Variable("c", "mg/L"))
    >>> round(eq.evaluate(henry, {"K": "2 L/g"}, {"concentration": "3 mg/L"}).iloc[0, 0])
    6
    """

    def __init__(
        self,
        loading: sympy.Expr,
        equations: Any = (),
        *,
        concentration: sympy.Expr | None = None,
        name: str = "isotherm",
        **details: Any,
    ) -> None:
        if not isinstance(loading, sympy.Expr):
            raise ModelError(f"An isotherm is the expression for the loading, not {loading!r}.")
        variables = [x for x in declared_in([loading]) if kind_of(x) == "variable"]
        if concentration is None and len(variables) != 1:
            raise ModelError(
                f"The isotherm has {len(variables)} variables. Declare its concentration with "
                "eq.Variable and, if there are others, name it with concentration=."
            )
        argument = variables[0] if concentration is None else concentration
        if not isinstance(equations, Mapping):
            equations = {f"{name} {i}": equation for i, equation in enumerate(equations, 1)}
        if kind_of(loading) == "variable" and loading != argument:
            q, defining = loading, equations
        else:
            unit = on_basis("mg/g", basis_in(dimension_of(loading, name)))
            q = Variable("q", unit if declaration(argument).unit else "", description="loading")
            defining = {"isotherm": sympy.Eq(q, loading, evaluate=False), **equations}
        super().__init__(defining, (), {"loading": q}, independent=[argument], name=name, **details)
