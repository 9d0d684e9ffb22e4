"""`[output.define]`: further outputs, such as the value at a port or the mean over a layer."""

import sympy

from eqmodels.study.table import Table, located
from eqmodels.study.values import Values
from eqmodels.symbolic.components import expand
from eqmodels.symbolic.dimensions import check_dimensions
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.parser import Function, parse_expression
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import is_time, join_name, kind_of, redeclare, split_name


def with_outputs(table: Table, model: Model, values: Values) -> Model:
    """The model with an output for each entry, and for each component that it concerns."""
    outputs = model.outputs
    taken = {split_name(name)[0] for name in outputs}

    def lookup(word: str) -> sympy.Expr:
        name, component = split_name(word)
        if name in model and kind_of(model.named(word)[0]) == "variable":
            return redeclare(model.named(word)[0], component=component)
        return values.symbol(word)

    for name in table.entries:
        written = table.get(name, str)
        if not name.isidentifier() or name in taken or name == "time":
            raise table.refuse(f"{name[:60]!r} cannot name a further output. Choose another word.")
        with located(f"{table.where} {name}"):
            expression = parse_expression(written, lookup, _FUNCTIONS)
            left = [x for x in expression.free_symbols if _is_position(x)]
            if left:
                raise ModelError(
                    f"It varies along {left[0]}. Say where, like at(c, {left[0]}, port), or take "
                    f"an integral, like integral(q, {left[0]}, 0, depth)."
                )
            for component, each in expand(expression, model.components).items():
                outputs[join_name(name, component)] = each
            check_dimensions(model.replace(outputs=outputs))
    return model.replace(outputs=outputs) if table.entries else model


def _is_position(atom: sympy.Basic) -> bool:
    return kind_of(atom) == "coordinate" and not is_time(atom)


def _along(x: sympy.Expr, *points: sympy.Expr) -> sympy.Symbol:
    if not _is_position(x):
        raise ModelError(f"The second argument is a position, such as z, and not {text(x)}.")
    for point in points:
        if any(
            kind_of(part) not in (None, "parameter") for part in sympy.preorder_traversal(point)
        ):
            raise ModelError(
                f"A place along {x} may depend on parameters only, unlike {text(point)}."
            )
        check_dimensions(Model([sympy.Eq(x, point, evaluate=False)]))
    return x


def _at(expression: sympy.Expr, x: sympy.Expr, point: sympy.Expr) -> sympy.Expr:
    return expression.subs(_along(x, point), point)


def _integral(expression: sympy.Expr, x: sympy.Expr, *ends: sympy.Expr) -> sympy.Expr:
    return sympy.Integral(expression, (_along(x, *ends), *ends))


_FUNCTIONS = {"at": Function(_at, 3), "integral": Function(_integral, 4)}
