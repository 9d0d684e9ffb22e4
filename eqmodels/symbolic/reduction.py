"""From equations as people write them to balances that a solver can integrate."""

from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.balances import Balance, SolvableForm, rates_in, variables_in
from eqmodels.symbolic.conditions import assign_conditions
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.elimination import Row, has_slopes
from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.speciation import Speciation
from eqmodels.symbolic.structure import free_positions, linear_parts
from eqmodels.symbolic.symbols import Declaration, redeclare, substitute


@lru_cache(maxsize=64)
def solvable_form(model: EquationSet) -> SolvableForm:
    """The model as balances `d(stored)/dt = change`, algebraic equations and definitions.

    What is stored stays a function of the unknowns, such as `eps*c + rho*f(c)`. The integrator
    then conserves it exactly, and an isotherm under a time derivative raises no index.
    """
    return _Reduction(model).form(None)


@lru_cache(maxsize=64)
def conserving_form(model: EquationSet, varying: frozenset[str]) -> SolvableForm:
    """As `solvable_form`, but a rate law is not written into balances that can store its variable.

    `c' + k q' = ...` then stores `c + k q`. A very fast rate law is the small difference of two
    huge terms, whose rounding would swamp all else in the balance. A balance is not changed if
    `k` holds one of the parameters in `varying`, since `c` must not jump when that does.
    """
    return _Reduction(model).form(varying)


def is_named_rate(declared: Declaration) -> bool:
    """Whether it is an unknown that the reduction made of a time derivative."""
    return declared.base_name.startswith("diff(")


def _ratio(above: sympy.Expr, below: sympy.Expr) -> sympy.Expr:
    return sympy.cancel(above / below) if (above / below).has(AppliedUndef) else above / below


class _Reduction(Speciation):
    """Adds the handling of time derivatives to that of algebraic equations."""

    def form(self, varying: frozenset[str] | None) -> SolvableForm:
        """See `conserving_form` for `varying`; with None, rate laws are written in everywhere."""
        self._refuse_higher_rates()
        self.define_species()
        self.define_variables()
        self._insert_rates(varying)
        self.eliminate_multipliers()
        self.define_variables()
        self._name_remaining_rates()
        self.take_logarithms()
        self._refuse_rates_in_outputs()
        form = SolvableForm(
            time=self.t,
            unknowns=tuple(self.unknowns),
            definitions={x: v for x, v in self.definitions.items() if not rates_in(v, self.t)},
            balances=self._independent([self._balance(row) for row in self.rows]),
            conditions=tuple(self.conditions),
            outputs=self.outputs,
        )
        return assign_conditions(form)

    def _refuse_higher_rates(self) -> None:
        for row in self.rows:
            if any(rate.derivative_count > 1 for rate in rates_in(row.residual, self.t)):
                raise ModelError(
                    f"{row.label!r} has a second or mixed derivative in time. Introduce a variable "
                    "for the first derivative."
                )

    def _refuse_rates_in_outputs(self) -> None:
        for name, value in self.outputs.items():
            if rates_in(value, self.t):
                raise ModelError(
                    f"The output {name!r} holds a time derivative that no equation gives on its "
                    "own. Write it through the fluxes that cause it."
                )

    def _insert_rates(self, varying: frozenset[str] | None) -> None:
        """Where a local equation gives one rate, use that in the other places."""
        used: set[str] = set()
        # An equation can be left with one rate only once another has been written into it.
        while found := self._next_rate_law(used):
            law, rate, value = found
            used.add(law.label)
            kept = {row.label: row for row in self.rows if row is law or self._stores(row, varying)}
            self.rewrite({rate: value}, atoms=True)
            self.rows = [kept.get(row.label, row) for row in self.rows]

    def _next_rate_law(self, used: set[str]) -> tuple[Row, sympy.Expr, sympy.Expr] | None:
        for row in self.rows:
            rates = [] if row.label in used else rates_in(row.residual, self.t)
            if len(rates) != 1 or has_slopes(row.residual, self.t):
                continue
            parts = linear_parts(row.residual, rates[0])
            is_local = free_positions(rates[0]) == free_positions(row.residual)
            if parts and is_local and rates[0].expr in self.model.unknowns:
                return row, rates[0], -parts[1] / parts[0]
        return None

    def _stores(self, row: Row, varying: frozenset[str] | None) -> bool:
        """Whether the row can keep its several rates, as those of one stored amount."""
        rates = [] if varying is None else rates_in(row.residual, self.t)
        if len(rates) < 2 or not any(rate.expr in self.unknowns for rate in rates):
            return False
        for rate in rates:
            parts = linear_parts(row.residual, rate)
            if parts is None or not self.is_constant(parts[0]):
                return False
            if any(x.name in (varying or ()) for x in parts[0].free_symbols):
                return False
        return True

    def _is_one_rate(self, row: Row) -> bool:
        """Whether the row's rates add up to that of one stored amount, times some factor."""
        rates = rates_in(row.residual, self.t)
        coefficients = [p[0] for rate in rates if (p := linear_parts(row.residual, rate))]
        if len(coefficients) < len(rates) or sympy.Tuple(*coefficients).has(*rates):
            return False
        return all(self.is_constant(_ratio(k, coefficients[0])) for k in coefficients)

    def _name_remaining_rates(self) -> None:
        """Rates that share an equation and have varying coefficients become unknowns."""
        for row in self.each_row():
            if self._is_one_rate(row):
                continue
            rates = rates_in(row.residual, self.t)
            while defined := [rate for rate in rates if rate.expr in self.definitions]:
                self.rewrite({r: self.definitions[r.expr].diff(self.t) for r in defined}, True)
                row = self.row(row.label)
                rates = rates_in(row.residual, self.t)
            if len(rates) > 1 or not linear_parts(row.residual, rates[0]):
                for rate in rates:
                    self._name_rate(rate, row.label)

    def _name_rate(self, rate: sympy.Derivative, label: str) -> None:
        """The new unknown prints as the derivative that it is, and its row as where it stood."""
        declared = rate.expr.declaration
        named = redeclare(
            rate.expr,
            base_name=f"diff({declared.name}, {self.t})",
            component=None,
            unit=f"({declared.unit})/s" if declared.unit else "1/s",
            domain=Domain.parse("real"),
            typical=None,
        )
        self.rewrite({rate: named}, atoms=True)
        self.unknowns.append(named)
        self.rows.append(Row(f"{label}: {named.declaration.name}", rate - named))

    def _independent(self, balances: list[Balance]) -> tuple[Balance, ...]:
        """A balance that stores a sum of what others store becomes algebraic, by subtracting them.

        So the balances of all ions, with electroneutrality, give that of the electric current.
        """
        for positions in {balance.positions for balance in balances}:
            rows = [i for i, x in enumerate(balances) if x.positions == positions]
            rows = [i for i in rows if balances[i].stored is not None]
            stored: list[sympy.Expr] = [balances[i].stored for i in rows]
            unknowns = [x for x in variables_in(stored, self.definitions) if x in self.unknowns]
            if not 0 < len(unknowns) < len(rows):
                continue
            for _ in self.definitions:
                stored = [substitute(x, self.definitions) for x in stored]
            slopes = sympy.Matrix(stored).jacobian(unknowns)
            offsets = [x.xreplace(dict.fromkeys(unknowns, sympy.S.Zero)) for x in stored]
            if not all(self.is_constant(x) for x in (*slopes, *offsets)):
                continue
            rates = sympy.Matrix([balances[i].change / balances[i].divisor for i in rows])
            for weights in slopes.T.nullspace():
                last = max(row for row, weight in zip(rows, weights, strict=True) if weight != 0)
                change = weights.dot(rates)
                balances[last] = Balance(balances[last].label, None, change, sympy.S.One, positions)
        return tuple(balances)

    def _balance(self, row: Row) -> Balance:
        rates = rates_in(row.residual, self.t)
        positions = free_positions(row.residual)
        change = -row.residual.xreplace(dict.fromkeys(rates, sympy.S.Zero))
        change = change.replace(
            lambda e: isinstance(e, sympy.Integral) and e.function == 0, lambda _: sympy.S.Zero
        )
        if not rates:
            return Balance(row.label, None, change, sympy.S.One, frozenset(positions))
        marker = sympy.Dummy(real=True)
        stored = row.residual.xreplace({rate: marker * rate.expr for rate in rates}).diff(marker)
        local = {r: linear_parts(row.residual, r) for r in rates if free_positions(r) == positions}
        coefficients = {rate: parts[0] for rate, parts in local.items() if parts}
        first = next(iter(coefficients.values()), sympy.S.One)
        if len(coefficients) == len(rates) and (len(rates) == 1 or not self.is_constant(first)):
            divisor = first
            stored = sympy.Add(*(_ratio(k, first) * rate.expr for rate, k in coefficients.items()))
        else:
            divisor = next((k for k in coefficients.values() if k.is_nonzero), sympy.S.One)
            stored = sympy.Add(*(term / divisor for term in sympy.Add.make_args(stored)))
        return Balance(row.label, stored, change, divisor, frozenset(positions))
