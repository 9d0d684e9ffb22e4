"""Solving the transformed equations from the inside out: the particle, the bed, then the rest.

Along each coordinate, every variable becomes a sum of modes. Their amplitudes are new unknowns
over the remaining coordinates, and the boundary conditions are their equations.
"""

import sympy

from eqmodels.algebra.linear.forms import (
    ONE,
    Form,
    NoTransferFunction,
    Operation,
    Term,
    plain,
    substituted,
    summed,
)
from eqmodels.algebra.linear.kernels import lowered, vanishes
from eqmodels.algebra.linear.modes import modes_of
from eqmodels.symbolic.structure import free_positions
from eqmodels.symbolic.symbols import kind_of

Substitutions = list[tuple[sympy.Expr, Form]]


def solve(rows: list[Form]) -> Substitutions:
    """Substitutions which, made in order, leave any form in terms of the inputs alone."""
    work = _Elimination(rows)
    while (x := work.innermost()) is not None:
        work.name_fixed_terms(x)
        work.eliminate(x)
        work.insert_modes(x)
    work.eliminate(None)
    if not all(vanishes(factor) for row in work.rows for factor in row.values()):
        raise NoTransferFunction("its conditions contradict each other.")
    return work.done


def resolved(form: Form, substitutions: Substitutions) -> Form:
    """The form in terms of the inputs alone."""
    for variable, value in substitutions:
        form = substituted(form, variable, value)
    if any(map(_is_unknown, form)):
        raise NoTransferFunction("its equations and conditions do not determine the solution.")
    return form


def _is_unknown(term: Term) -> bool:
    return term != ONE and kind_of(term.variable) != "input"


def _varying(row: Form, x: sympy.Symbol | None) -> list[Term]:
    """The unknown terms that vary along x. Without an x, all of them."""
    return [term for term in row if (term.along(x) if x else _is_unknown(term))]


def _order(term: Term, x: sympy.Symbol | None) -> int:
    operation = term.along(x)
    return operation.order if operation else 0


class _Elimination:
    def __init__(self, rows: list[Form]) -> None:
        self.rows = [row.copy() for row in rows if row]
        self.done: Substitutions = []

    def _substitute(self, variable: sympy.Expr, value: Form, used: Form) -> None:
        self.done.append((variable, value))
        rows = (substituted(row, variable, value) for row in self.rows if row is not used)
        self.rows = [row for row in rows if row]

    def innermost(self) -> sympy.Symbol | None:
        """A coordinate along which the equations are ordinary ones."""
        terms = [term for row in self.rows for term in row]
        open_ = list(dict.fromkeys(o.x for term in terms for o in term.operations))
        for x in open_:
            across = (o for term in terms if term.along(x) for o in term.operations if o.x != x)
            if all(o == Operation(o.x) for o in across):
                return x
        if open_:
            raise NoTransferFunction("one variable has slopes along two positions.")
        return None

    def name_fixed_terms(self, x: sympy.Symbol) -> None:
        """A mean or an end value inside an equation along x gets an unknown of its own."""
        for index, row in enumerate(list(self.rows)):
            fixed = [k for k in row if any(o.x == x for o in k.operations) and not k.along(x)]
            for term in fixed if _varying(row, x) else ():
                name = plain(sympy.Dummy(), (o.x for o in term.operations if o.where is None))
                renamed = {name if k == term else k: w for k, w in self.rows[index].items()}
                self.rows[index] = renamed
                self.rows.append({name: sympy.S.One, term: sympy.S.NegativeOne})

    def eliminate(self, x: sympy.Symbol | None) -> None:
        """Remove each variable that an equation gives without integration."""
        while pivots := self._pivots(x):
            _, row, pivot = min(pivots, key=lambda option: option[0])
            if vanishes(row[pivot]):
                del row[pivot]
                continue
            value = summed((k, -w / row[pivot]) for k, w in row.items() if k != pivot)
            self._substitute(pivot.variable, value, row)

    def _pivots(self, x: sympy.Symbol | None) -> list[tuple[tuple[int, ...], Form, Term]]:
        """Each choice with its cost. The cheapest raise no order, and add the fewest terms."""
        sloped = {k.variable for row in self.rows for k in row if _order(k, x)}
        options: list[tuple[tuple[int, ...], Form, Term]] = []
        for row in self.rows:
            terms = _varying(row, x)
            highest = max((_order(term, x) for term in terms), default=0)
            for term in terms:
                is_alone = sum(other.variable == term.variable for other in terms) == 1
                if is_alone and term.is_plain:
                    is_sloped = term.variable in sloped
                    size = len(row[term].free_symbols)
                    options.append(((highest * is_sloped, len(terms), is_sloped, size), row, term))
        return options

    def insert_modes(self, x: sympy.Symbol) -> None:
        """Solve each equation along x, which by now must have a single variable."""
        while row := next((row for row in self.rows if _varying(row, x)), None):
            terms = {_order(term, x): term for term in _varying(row, x)}
            if len({term.variable for term in _varying(row, x)}) > 1:
                raise NoTransferFunction(f"the slopes of its variables along {x} are coupled.")
            top = terms[max(terms)]
            weights = [sympy.S.Zero] * (max(terms) + 1)
            for order, term in terms.items():
                weights[order] = lowered(row[term] / row[top])
            modes = modes_of(weights, x)
            sources = summed((k, -w / row[top]) for k, w in row.items() if not k.along(x))
            if any(map(free_positions, sources.values())):
                raise NoTransferFunction(f"a source or an initial value varies along {x}.")
            outer = [o.x for o in top.operations if o.x != x]
            pairs = [(plain(sympy.Dummy(), outer), shape) for shape in modes.free]
            pairs += [(term, weight * modes.forced) for term, weight in sources.items()]
            self._substitute(top.variable, summed(pairs), row)
        if any(o.x == x for row in self.rows for term in row for o in term.operations):
            raise NoTransferFunction(f"its equations along {x} do not determine the solution.")
