"""Reading the structure of equations, and the check that they match the unknowns."""

from collections.abc import Iterable, Mapping, Sequence

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import declared_in, is_time, kind_of
from eqmodels.symbolic.traversal import atoms_in, derivative, free_symbols_in, replaced


def match(
    candidates: Sequence[Iterable[sympy.Expr]], start: Mapping[int, sympy.Expr] | None = None
) -> dict[int, sympy.Expr]:
    """Give as many rows as possible one of their candidates each, earlier ones preferred.

    The rows in `start` have one already, which they exchange only to make room for another row.
    """
    start = start or {}
    owner = {candidate: row for row, candidate in start.items()}
    options = [list(row) for row in candidates]

    def place(row: int, tried: set[sympy.Expr]) -> bool:
        for candidate in sorted(options[row], key=lambda option: option in owner):
            if candidate not in tried:
                tried.add(candidate)
                if candidate not in owner or place(owner[candidate], tried):
                    owner[candidate] = row
                    return True
        return False

    for row in range(len(options)):
        if row not in start:
            place(row, set())
    return {row: candidate for candidate, row in owner.items()}


def residual(equation: sympy.Eq) -> sympy.Expr:
    """Left side less right, with derivatives of products and sums carried out."""
    difference = equation.lhs - equation.rhs
    if all(kind_of(slope.expr) for slope in atoms_in(difference, sympy.Derivative)):
        return difference
    return difference.replace(
        lambda node: isinstance(node, sympy.Derivative) and not kind_of(node.expr),
        lambda node: _with_steps(node).doit(deep=False),
    )


def _with_steps(slope: sympy.Derivative) -> sympy.Derivative:
    """With layers written by `Heaviside`, since SymPy's derivative of `Piecewise` has no jump."""
    along = free_positions(sympy.Tuple(*slope.variables))

    def is_layered(node: sympy.Basic) -> bool:
        if not isinstance(node, sympy.Piecewise):
            return False
        conditions = sympy.Tuple(*(condition for _, condition in node.args))
        return conditions.has(*along) and not conditions.has(AppliedUndef, sympy.Eq, sympy.Ne)

    def truth(condition: sympy.Basic) -> sympy.Expr:
        if condition.is_Relational:
            return sympy.Heaviside(condition.gts - condition.lts, int("=" in condition.rel_op))
        if isinstance(condition, sympy.And):
            return sympy.Mul(*map(truth, condition.args))
        if isinstance(condition, sympy.Or):
            return 1 - sympy.Mul(*(1 - truth(part) for part in condition.args))
        return truth(condition.to_nnf())

    def stepped(layers: sympy.Piecewise) -> sympy.Expr:
        total = layers.args[-1][0]
        for value, condition in reversed(layers.args[:-1]):
            total = truth(condition) * value + (1 - truth(condition)) * total
        return total

    return slope.replace(is_layered, stepped)


def free_positions(expression: sympy.Basic) -> set[sympy.Symbol]:
    """The positions along which an expression still varies."""
    return {x for x in free_symbols_in(expression) if kind_of(x) == "coordinate" and not is_time(x)}


def order_in(expression: sympy.Basic, x: sympy.Symbol) -> int:
    """The highest derivative along `x`, leaving out those taken at a fixed point of it."""
    if isinstance(expression, sympy.Derivative):
        return int(dict(expression.variable_count).get(x, 0))
    if x not in free_symbols_in(expression):
        return 0
    return max((order_in(argument, x) for argument in expression.args), default=0)


def linear_parts(expression: sympy.Expr, atom: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """`(a, b)` such that the expression is `a*atom + b`, or None if it is not linear."""
    if atom not in atoms_in(expression, atom.func):
        return None
    dummy = sympy.Dummy(real=True)
    marked = replaced(expression, {atom: dummy})
    coefficient = derivative(marked, dummy)
    if coefficient == 0 or dummy in free_symbols_in(coefficient) or _switches_on(marked, dummy):
        return None
    return coefficient, replaced(marked, {dummy: sympy.S.Zero})


def _switches_on(expression: sympy.Expr, dummy: sympy.Dummy) -> bool:
    return any(c.has(dummy) for p in atoms_in(expression, sympy.Piecewise) for _, c in p.args)


def check_structure(model: EquationSet) -> None:
    """Raise `ModelError` for a missing or surplus equation."""
    _check_equations(model)
    if not model.is_dynamic:
        if model.conditions:
            raise ModelError(f"{model.name} has no derivatives, so remove {model.conditions[0]}.")
        return
    times = [x for x in model.coordinates if is_time(x)]
    if len(times) != 1:
        raise ModelError(
            f"{model.name} needs exactly one time coordinate, but has {times or 'none'}. Time is "
            "a Coordinate without an end; give each position its end=."
        )
    for variable in model.unknowns:
        if times[0] not in variable.declaration.over:
            name = variable.declaration.name
            raise ModelError(f"{name} must be over time. Declare it with over={times[0]}.")
    _check_outputs(model)


def _check_equations(model: EquationSet) -> None:
    unknowns = set(model.unknowns)

    def candidates(equation: sympy.Eq) -> list[sympy.Expr]:
        used = [v for v in declared_in([equation]) if v in unknowns]
        if not model.is_dynamic:
            return used
        return [v for v in used if free_positions(v) == free_positions(equation)]

    matched = match([candidates(equation) for equation in model.equations])
    counts = f"{model.name} has {len(model.equations)} equations for {len(model.unknowns)} unknowns"
    if left := [v.declaration.name for v in model.unknowns if v not in matched.values()]:
        raise ModelError(
            f"{counts}, and none is left to determine {', '.join(left)}. Add an equation over the "
            "same coordinates, or declare it as a Parameter or an Input."
        )
    for row, label in enumerate(model.labels):
        if row not in matched:
            raise ModelError(
                f"{counts}, and {label!r} ({text(model.equations[row])}) is left with nothing to "
                "determine. Remove it, or declare its unknown as a Variable over the "
                "coordinates along which it changes, as in over=t."
            )


def _check_outputs(model: EquationSet) -> None:
    if not model.outputs:
        raise ModelError(
            f"{model.name} has no output. Name one: outputs={{'outlet': c.subs(z, L)}}."
        )
    for name, output in model.outputs.items():
        if positions := free_positions(output):
            x = min(positions, key=str)
            raise ModelError(
                f"The output {name!r} still varies along {x}. Take it at a point, as in "
                f".subs({x}, {x.declaration.extent[1]}), or integrate it."
            )
    for expression in (*model.equations, *model.outputs.values()):
        for applied in expression.atoms(AppliedUndef):
            if applied.args[0] != model.time:
                raise ModelError(f"{applied} is taken at another time; delays are not supported.")
