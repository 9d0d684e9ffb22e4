"""A dynamic model in the form that a solver takes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import sympy

from eqmodels.symbolic.clauses import Condition
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import declared_in, kind_of
from eqmodels.symbolic.traversal import atoms_in


@dataclass(frozen=True)
class Balance:
    """`d(stored)/dt = change / divisor`, or `0 = change` if nothing is stored."""

    label: str
    stored: sympy.Expr | None
    change: sympy.Expr
    divisor: sympy.Expr
    positions: frozenset[sympy.Symbol]
    # Expressions that are zero, by the coordinate and the point at which they hold.
    conditions: Mapping[tuple[sympy.Symbol, sympy.Expr], sympy.Expr] = field(default_factory=dict)
    owner: sympy.Expr | None = None  # the unknown whose state this balance carries
    # Along each position, the variable whose boundary conditions this balance takes.
    transported: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)

    def __str__(self) -> str:
        left = "0" if self.stored is None else f"diff({text(self.stored)}, t)"
        return f"{self.label}: {left} = {text(self.change / self.divisor)}"


@dataclass(frozen=True, eq=False)
class SolvableForm:
    """As many balances as unknowns; the other variables are defined in terms of those."""

    time: sympy.Symbol
    unknowns: tuple[sympy.Expr, ...]
    definitions: Mapping[sympy.Expr, sympy.Expr]
    balances: tuple[Balance, ...]
    conditions: tuple[tuple[Condition, sympy.Expr], ...]  # as written, and as reduced
    outputs: Mapping[str, sympy.Expr]

    def __str__(self) -> str:
        defined = [f"{text(x)} = {text(value)}" for x, value in self.definitions.items()]
        return "\n".join([*map(str, self.balances), *defined])


def rates_in(expression: sympy.Expr, t: sympy.Symbol) -> list[sympy.Derivative]:
    """The time derivatives of variables, in a fixed order."""
    found = atoms_in(expression, sympy.Derivative)
    return sorted((d for d in found if t in d.variables and kind_of(d.expr) == "variable"), key=str)


def variables_in(
    expressions: Iterable[sympy.Expr], definitions: Mapping[sympy.Expr, sympy.Expr]
) -> list[sympy.Expr]:
    """The variables in the expressions, and then all that their definitions use."""
    found = [x for x in declared_in(expressions) if kind_of(x) == "variable"]
    seen = set(found)
    for x in found:
        if x in definitions:
            used = declared_in([definitions[x]])
            found += [y for y in used if y not in seen and kind_of(y) == "variable"]
            seen.update(used)
    return found
