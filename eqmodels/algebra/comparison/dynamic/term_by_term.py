"""An inclusion in which the outer model, with its variables scaled, has the inner one's terms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

import sympy

from eqmodels.algebra.comparison.dynamic import degeneration
from eqmodels.algebra.comparison.dynamic.agreement import Agreement, paired
from eqmodels.algebra.comparison.dynamic.alignment import Alignment, Match
from eqmodels.algebra.comparison.dynamic.coefficient_equations import equating_values
from eqmodels.algebra.comparison.dynamic.correspondence import Names, correspondences
from eqmodels.algebra.comparison.dynamic.degeneration import Degeneration
from eqmodels.algebra.solving import Solution
from eqmodels.algebra.structure.balances import as_product
from eqmodels.algebra.structure.coefficients import Table, tabulated
from eqmodels.algebra.structure.jets import in_functions
from eqmodels.algebra.structure.reduction import Reduced, SolvedForm, eliminated, solved
from eqmodels.algebra.structure.scales import reference
from eqmodels.algebra.structure.system import PLAIN, measure_of
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import Declaration
from eqmodels.symbolic.values import output_declaration


class TermByTerm:
    """The search for constants of the outer model at which it has the inner one's terms."""

    def __init__(self, alignment: Alignment) -> None:
        self._pair = alignment
        self._forms: dict[bool, tuple[Reduced, SolvedForm]] = {}

    def directly(self, thoroughly: bool) -> Iterator[Match]:
        """Inclusions that keep every term, or lose some to a zero."""
        return self._through(Degeneration(self._pair.other), (thoroughly,))

    def as_special_case(self) -> Iterator[Match]:
        """Inclusions at a value that changes the form of the equations."""
        cases = degeneration.special_cases(self._pair.other, self._adjustable)
        return chain.from_iterable(map(self._through, cases))

    def as_limit(self) -> Iterator[Match]:
        """Inclusions in a limit."""
        cases = degeneration.limits(self._pair.other, self._adjustable)
        return chain.from_iterable(map(self._through, cases))

    @cached_property
    def _adjustable(self) -> list[sympy.Symbol]:
        used = self._pair.other.everything.free_symbols
        return [u for u in self._pair.unknown.values() if u in used and not u.declaration.known]

    def _through(
        self, case: Degeneration, depths: Sequence[bool] = (False, True)
    ) -> Iterator[Match]:
        tried = []
        for thoroughly in depths if self._pair.outputs else ():
            if thoroughly not in self._forms:
                own = eliminated(self._pair.own, thoroughly)
                self._forms[thoroughly] = own, solved(own.system)
            (own, form), other = self._forms[thoroughly], eliminated(case.system, thoroughly)
            if (own.system, other.system) not in tried:
                tried.append((own.system, other.system))
                for names in correspondences(own.system, other.system, self._pair.outputs):
                    scales = self._scales(names)
                    yield from self._matched(case, Agreement(own, form, other, names, *scales))

    def _scales(self, names: Names) -> tuple[dict[Declaration, sympy.Expr], dict[str, sympy.Expr]]:
        """What is measured keeps its size unless its unit differs; the rest may be scaled."""
        variables = {
            old: self._scale(old, new, old.kind == "variable")
            for old, new in names.items()
            if not old.extent
        }
        outputs: dict[str, sympy.Expr] = {}
        for old, new in self._pair.outputs.items():
            own = replace(output_declaration(self._pair.inner, new), base_name="output")
            other = replace(output_declaration(self._pair.outer, old), base_name="output")
            outputs[new] = self._scale(other, own, False, f"{len(outputs) + 1}")
        return variables, outputs

    def _scale(
        self, old: Declaration, new: Declaration, is_free: bool, tag: str = ""
    ) -> sympy.Expr:
        """The factor by which the inner model's quantity gives the outer one's."""
        measures = measure_of(old.symbol()), measure_of(new.symbol())
        if measures[0] == measures[1] and not is_free:
            return sympy.S.One
        named = replace(new, base_name=new.base_name + tag)
        if measures[0] == PLAIN:
            return 1 / reference(named, self._pair.taken)
        unit = "" if measures[0] == measures[1] else f"({old.unit})/({new.unit})"
        return reference(replace(named, unit=unit if new.unit else old.unit), self._pair.taken)

    def _matched(self, case: Degeneration, agreement: Agreement) -> Iterator[Match]:
        if (other := agreement.counterpart({}, may_lose=bool(case.weights))) is None:
            return
        driver = list(case.weights)[:1]
        parameters = [
            u
            for u in self._pair.unknown.values()
            if u not in (*self._pair.fixed, *case.values, *driver)
        ]
        constants = {*self._pair.given, *parameters, *agreement.scale_symbols}
        tables = tabulated(agreement.form, constants), tabulated(other[0], constants)
        if (pairs := paired(*tables)) is None:
            return
        usual = self._usual([p for p in parameters if p not in case.weights], *tables)
        usual |= {s: sympy.S.One for s in agreement.scale_symbols if not s.declaration.unit}
        unknowns = _by_preference(parameters, agreement, usual)
        # Namesakes and defaults give the plainest mapping, but may not reach every curve.
        operating = {u: value for u, value in usual.items() if u.declaration.known}
        seen = []
        for preferred in (usual, operating, {}):
            for solution in equating_values(pairs, unknowns, preferred):
                if solution not in seen and (match := self._proved(case, agreement, solution)):
                    yield match
                seen.append(solution)

    def _proved(self, case: Degeneration, agreement: Agreement, solution: Solution) -> Match | None:
        if any(solution.get(parameter) == 0 for parameter in case.weights):
            return None
        allowed = self._pair.allowed(dict(case.values) | solution)
        if allowed is None or not agreement.keeps_roots(allowed.values):
            return None
        if (proved := agreement.proved(allowed.values, may_lose=bool(case.weights))) is None:
            return None
        steps, lost = proved
        renaming = agreement.renaming(allowed.values, self._pair.outputs)
        inclusion, is_total = self._pair.match(allowed, steps, renaming, case.steps)
        if case.weights:
            mapping, approach = self._mapping(self._pair.common | allowed.values, case)
            inclusion = replace(inclusion, mapping=mapping, approach=approach)
            inclusion = self._pair.annotated(inclusion, renaming)
            notes = ["The limit is that of the equations and conditions, term by term."]
            notes += [
                f"The condition {text(in_functions(r))} = 0 is lost in the limit." for r in lost
            ]
            inclusion = replace(inclusion, notes=(*inclusion.notes, *notes))
        return Match(inclusion, is_total)

    def _usual(self, parameters: Sequence[sympy.Symbol], own: Table, other: Table) -> Solution:
        """The value of each parameter that turns out not to be needed: its like, or its default."""

        def role(parameter: sympy.Symbol, table: Table) -> tuple[object, ...]:
            entered = {key for key, value in table.items() if value.has(parameter)}
            declared = parameter.declaration
            return entered, measure_of(parameter), declared.domain, declared.known

        usual = {p: self._pair.namesakes[p] for p in parameters if p in self._pair.namesakes}
        spare = [p for p in self._pair.given if p not in self._pair.namesakes.values()]
        for parameter in (p for p in parameters if p not in usual):
            wanted, declared = role(parameter, other), parameter.declaration
            if like := next((p for p in spare if wanted[0] and role(p, own) == wanted), None):
                usual[parameter] = like
                spare.remove(like)
            elif declared.default is not None and not declared.unit:
                usual[parameter] = sympy.Rational(repr(declared.default))
        return usual

    def _mapping(
        self, values: Solution, case: Degeneration
    ) -> tuple[dict[str, sympy.Expr], dict[str, sympy.Expr]]:
        values, approach = dict(values), {}
        ends = {1: sympy.S.Zero, -1: sympy.oo}
        for parameter, weight in case.weights.items():
            driver = next(iter(case.weights))
            if parameter in values or sympy.Tuple(*values.values()).has(parameter):
                power = weight * case.weights[driver]
                values[parameter] = values.get(parameter, parameter) * driver**power
            else:
                approach[parameter.name] = ends[weight]
        return {
            name: as_product(values.get(u, u)) for name, u in self._pair.unknown.items()
        }, approach


def _by_preference(
    parameters: Sequence[sympy.Symbol], agreement: Agreement, usual: Solution
) -> list[sympy.Symbol]:
    """Solve first for constants that the other model lacks, and last for operating conditions."""
    feeds = sympy.Tuple(*(s for d, s in agreement.scales.items() if d.kind == "input"))

    def turn(unknown: sympy.Symbol) -> tuple[int, bool, bool]:
        declared, is_usual = unknown.declaration, unknown in usual
        if unknown in parameters:
            rank = 4 if declared.known else 2 if is_usual else 0
        else:
            rank = 5 if feeds.has(unknown) else 3 if is_usual else 1
        return rank, is_usual, math.isfinite(declared.domain.upper)

    return sorted([*parameters, *agreement.scale_symbols], key=turn)
