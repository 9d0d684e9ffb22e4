"""Chemical equilibria among a model's algebraic equations, reduced as a chemist does by hand."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.elimination import Elimination, Row
from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.positivity import (
    AboveZero,
    Antilog,
    logarithm_of,
    positive_variables,
    with_signs,
)
from eqmodels.symbolic.symbols import declared_in


class Speciation(Elimination):
    """Adds the handling of species that span many decades."""

    def __init__(self, model: EquationSet) -> None:
        super().__init__(model)
        self._positive = positive_variables(row.residual for row in self.algebraic_rows())

    def define_species(self) -> None:
        """Solve laws of mass action, and totals, for the species.

        Only formulas that cannot be negative are taken. A species that was found as a difference,
        from a balance of charge say, would lose all its digits where it is a trace.
        """
        labels = self._equilibria()
        while labels and (found := next(self._formulas(labels), None)):
            self.define(*found)
            self.write_in([found[1]])
        self._keep_free_species_positive(labels)

    def _species_in(self, expression: sympy.Expr) -> list[sympy.Expr]:
        used = [x for x in declared_in([expression]) if x in self.unknowns]
        return [x for x in used if not self.is_started(x)]

    def _is_mass_action(self, residual: sympy.Expr) -> bool:
        """Whether it sets one product of species equal to another, like `complex = K*a*b`."""
        if len(residual.args) != 2 or not residual.is_Add:
            return False
        bases = []
        for side in residual.args:
            for factor in sympy.Mul.make_args(side.as_independent(AppliedUndef, as_Add=False)[1]):
                base, exponent = factor.as_base_exp()
                if not exponent.is_Integer:
                    return False
                bases.append(base)
        is_species = all(x in self.unknowns and not self.is_started(x) for x in bases)
        return is_species and len(bases) > 2 and all(x.declaration.domain.lower >= 0 for x in bases)

    def _summed_in(self, residual: sympy.Expr) -> list[sympy.Expr]:
        """The species, if the row adds them up to a total, like `metal = free + complex`."""
        terms = [x.as_coeff_Mul()[1] for x in sympy.Add.make_args(residual)]
        species = [x for x in terms if x in self.unknowns and not self.is_started(x)]
        totals = [x for x in terms if x not in species]
        is_sum = len(species) > 1 and len(totals) == 1
        return species if is_sum and not self._species_in(totals[0]) else []

    def _equilibria(self) -> set[str]:
        """The algebraic rows that hold such species, or share one with a row that does."""
        rows, species = self.algebraic_rows(), set(self._positive)
        summed = {x for row in rows for x in self._summed_in(row.residual)}
        for row in rows:
            if self._is_mass_action(row.residual):
                species.update(summed.intersection(self._species_in(row.residual)))
        labels: set[str] = set()
        for _ in rows if species else ():
            for row in rows:
                if row.label not in labels and row.residual.has(*species):
                    labels.add(row.label)
                    species.update(self._species_in(row.residual))
        return labels

    def _formulas(self, labels: set[str]) -> Iterator[tuple[Row, sympy.Expr, sympy.Expr]]:
        differentiated = self._differentiated()
        rows = [row for row in self.rows if row.label in labels]
        uses = Counter(x for row in self.rows for x in declared_in([row.residual]))
        # What most equations use, like the protons, is left for last.
        for x in sorted(self.unknowns, key=lambda x: uses[x]):
            if x in differentiated or self.is_started(x) or x.declaration.typical is not None:
                continue
            for row in rows:
                parts = self.linear_in(row, x) if row.residual.has(x) else None
                value = parts and self._nonnegative_root(*parts)
                if value is not None and not self.closes_a_loop(x, value):
                    yield row, x, value

    def _nonnegative_root(self, slope: sympy.Expr, offset: sympy.Expr) -> sympy.Expr | None:
        """Where `slope*x + offset` is zero, if that is at or above zero for all values."""
        for above, below in ((-offset, slope), (offset, -slope)):
            if (
                with_signs(below, self._positive).is_positive
                and with_signs(above, self._positive).is_nonnegative
            ):
                return above / below
        return None

    def _keep_free_species_positive(self, labels: set[str]) -> None:
        """A free metal ion, say, is above zero wherever its total is, so it too has a logarithm.

        Ahead of a front a total dips below zero, where the equilibria have no root at all. They
        then see a trace instead.
        """
        rows = [row for row in self.rows if row.label in labels]
        used = [x for x in declared_in(row.residual for row in rows) if x in self.unknowns]
        used = [x for x in used if x.declaration.domain.lower >= 0 and x not in self._positive]
        totals = {x for x in used if self.is_started(x)}
        free = set()
        for x in set(used) - totals - set(self._differentiated()):
            without = [row.residual.xreplace({x: sympy.S.Zero}) for row in rows]
            if any(with_signs(each, self._positive | totals).is_nonzero for each in without):
                free.add(x)
        if free:
            self._positive |= free
            traces = {x: AboveZero(x) for x in totals}
            changed = {r.label: replace(r, residual=r.residual.xreplace(traces)) for r in rows}
            self.rows = [changed.get(row.label, row) for row in self.rows]

    def _differentiated(self) -> list[sympy.Expr]:
        everything = [
            *(row.residual for row in self.rows),
            *(now for _, now in self.conditions),
            *self.outputs.values(),
            *self.definitions.values(),
        ]
        return declared_in(sympy.Tuple(*everything).atoms(sympy.Derivative))

    def take_logarithms(self) -> None:
        """Solve for the logarithm of each algebraic unknown that cannot be zero.

        Newton's method then cannot stray to a negative root, and finds each decade as exactly.
        """
        for x in [x for x in self.unknowns if x in self._positive]:
            ends = declared_in(now for c, now in self.conditions if c.coordinate != self.t)
            if x in self._differentiated() or x in ends or self.is_started(x):
                continue
            logarithm = logarithm_of(x)
            self.unknowns[self.unknowns.index(x)] = logarithm
            self.rewrite({x: Antilog(logarithm)})
            self.definitions[x] = Antilog(logarithm)
