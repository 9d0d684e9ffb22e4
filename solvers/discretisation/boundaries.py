"""Boundary conditions, solved for the value or the slope that each one fixes."""

from dataclasses import dataclass, field

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.solvers.discretisation.switches import without_impulses
from eqmodels.symbolic.balances import Balance, SolvableForm, variables_in
from eqmodels.symbolic.conditions import sloped_variables
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.structure import linear_parts, order_in
from eqmodels.symbolic.traversal import atoms_in, cancelled, derivative, replaced


@dataclass
class Boundary:
    """What the conditions at one end of one coordinate fix."""

    values: dict[sympy.Expr, sympy.Expr] = field(default_factory=dict)
    slopes: dict[sympy.Expr, sympy.Expr] = field(default_factory=dict)

    def has_slopes_free_of(self, x: sympy.Symbol) -> bool:
        """Whether it fixes slopes, with coefficients that do not vary along `x`."""
        slopes = sympy.Tuple(*self.slopes.values())
        hidden = {each: sympy.Dummy() for each in slopes.atoms(AppliedUndef, sympy.Derivative)}
        return bool(self.slopes) and not slopes.xreplace(hidden).has(x)

    def with_slopes(self, flux: sympy.Expr) -> sympy.Expr:
        """A flux with the known slopes written in, so that a zero diffusivity cancels."""
        for slope, value in self.slopes.items():
            if parts := linear_parts(flux, slope):
                flux = parts[0] * value + parts[1]
        for slope in sorted(atoms_in(flux, sympy.Derivative), key=str):
            if parts := linear_parts(flux, slope):
                flux = cancelled(parts[0]) * slope + parts[1]
        return flux


def boundary_of(form: SolvableForm, x: sympy.Symbol, point: sympy.Expr) -> Boundary:
    """The conditions at `x = point`."""
    boundary = Boundary()
    for balance in form.balances:
        if (condition := balance.conditions.get((x, point))) is not None:
            condition = without_impulses(condition)
            where = f"The condition {text(condition)} = 0 at {x} = {point}"
            if any(d.variables == (x,) for d in atoms_in(condition, sympy.Derivative)):
                _fix_slope(form, boundary, balance, x, condition, where)
            else:
                _fix_value(form, boundary, balance, x, condition, where)
    return boundary


def _fix_slope(
    form: SolvableForm,
    boundary: Boundary,
    balance: Balance,
    x: sympy.Symbol,
    condition: sympy.Expr,
    where: str,
) -> None:
    if order_in(balance.change, x) < 2:
        raise ModelError(
            f"{where} gives a slope, but {balance.label!r} is of first order along {x}. Give the "
            "value that flows in."
        )
    variables = sloped_variables(balance, x)
    condition = replaced(condition, boundary.slopes)
    for variable in variables_in(variables, form.definitions):
        if parts := linear_parts(condition, variable.diff(x)):
            fixed = {variable.diff(x): -parts[1] / parts[0]}
            # A defined variable that the condition leaves out follows by the chain rule.
            for other in variables:
                if other in form.definitions and not condition.has(other.diff(x)):
                    slope = without_impulses(derivative(form.definitions[other], x))
                    fixed[other.diff(x)] = replaced(slope, fixed)
            boundary.slopes = {k: replaced(v, fixed) for k, v in boundary.slopes.items()} | fixed
            return
    raise ModelError(
        f"{where} must be linear in the slope of {text(variables[0])}. Solve it for that."
    )


def _fix_value(
    form: SolvableForm,
    boundary: Boundary,
    balance: Balance,
    x: sympy.Symbol,
    condition: sympy.Expr,
    where: str,
) -> None:
    variables = sloped_variables(balance, x)
    for variable in variables_in(variables, form.definitions):
        parts = None if variable in boundary.values else linear_parts(condition, variable)
        if parts and not parts[1].xreplace(boundary.values).has(variable):
            boundary.values[variable] = -parts[1] / parts[0]
            return
    name = text(variables[0])
    raise ModelError(f"{where} must give the value of {name}. Write it as Eq({name}, ...).")
