"""Two dynamic models side by side, for the question whether the inner is within the outer."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.findings import allowed_step
from eqmodels.algebra.comparison.verdict import Inclusion
from eqmodels.algebra.domains import conditions_of, open_ends, restricts, settled
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.signs import bounds
from eqmodels.algebra.solving import Solution
from eqmodels.algebra.structure.balances import as_product
from eqmodels.algebra.structure.jets import jets_in
from eqmodels.algebra.structure.reduction import isolate
from eqmodels.algebra.structure.system import JetSystem, level_of, measure_of
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import redeclare


@dataclass(frozen=True)
class Allowed:
    """Values that lie in their domains under `conditions`. If it `is_total`, all curves are met."""

    values: Solution
    conditions: tuple[sympy.Basic, ...]
    is_total: bool


class Match(NamedTuple):
    """A proved inclusion, and whether it holds for every inner curve."""

    inclusion: Inclusion
    is_total: bool


class Alignment:
    """The inner model's system, `own`, and the outer one's, `other`, in unknowns of its own.

    `given` are the inner model's constants, and `unknown` the outer one's, by their true names.
    `outputs` gives the inner name of each outer output that is compared.
    """

    def __init__(
        self,
        inner: Model,
        outer: Model,
        outputs: Mapping[str, str],
        offered: Mapping[str, sympy.Expr],
        names: tuple[str, str],
    ) -> None:
        self.names = names  # of the two models, told apart
        self.inner, self.outer, self.outputs = inner, outer, outputs
        self.own = JetSystem.of(inner).observing({name: name for name in outputs.values()})
        other = JetSystem.of(outer).observing(outputs)
        self.given, constants = list(inner.parameters), list(outer.parameters)
        self.holds_inputs = len(inner.inputs) != len(outer.inputs)
        if self.holds_inputs:
            self.own, other = self.own.with_constant_inputs(), other.with_constant_inputs()
            self.given += [level_of(each.declaration) for each in inner.inputs]
            constants += [level_of(each.declaration) for each in outer.inputs]
        self.taken = [atom.declaration.base_name for atom in (*inner.symbols, *outer.symbols)]
        self.unknown = {p.name: self._apart(p) for p in constants}
        self.apart = {p: self.unknown[p.name] for p in constants}
        self.namesakes = {
            self.unknown[p.name]: own
            for p in constants
            for own in self.given
            if own.name == p.name and measure_of(own) == measure_of(p)
        }
        # Both models describe one experiment, so a condition that both name is the same.
        self.common = {
            unknown: own
            for unknown, own in self.namesakes.items()
            if unknown.declaration.known and own.declaration.known and self.own.everything.has(own)
        }
        self.fixed = self.common | {self.unknown[name]: value for name, value in offered.items()}
        self.other = other.replaced(self.apart).replaced(self.fixed)

    def _apart(self, parameter: sympy.Symbol) -> sympy.Symbol:
        own_names = {atom.declaration.base_name for atom in self.inner.symbols}
        name = parameter.declaration.base_name
        if name in own_names:
            while name in self.taken:
                name += "_other"
        return redeclare(parameter, base_name=name)

    @cached_property
    def open_unknowns(self) -> list[sympy.Symbol]:
        """What may be solved for: fitted constants first, and operating conditions last."""
        left = [u for u in self.unknown.values() if u not in self.fixed]
        return sorted(left, key=lambda unknown: unknown.declaration.known)

    @cached_property
    def has_same_scales(self) -> bool:
        """Whether time, inputs and outputs are of the same kinds in both, so none is scaled."""
        inner, outer = self.inner, self.outer
        pairs = [(inner.outputs[own], outer.outputs[other]) for other, own in self.outputs.items()]
        pairs.append((inner.time, outer.time))
        if not self.holds_inputs:
            pairs += self.paired_inputs
        return None not in pairs[len(self.outputs)] and all(
            measure_of(own) == measure_of(other) for own, other in pairs
        )

    @cached_property
    def paired_inputs(self) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """The inner and the outer inputs: namesakes together, and the others in order."""
        names = {each.name for each in self.inner.inputs} & {x.name for x in self.outer.inputs}
        own, other = (
            sorted(model.inputs, key=lambda each: each.name if each.name in names else "")
            for model in (self.inner, self.outer)
        )
        return [] if self.holds_inputs else list(zip(own, other, strict=True))

    @cached_property
    def _means_same_roots(self) -> bool:
        """Eliminating a variable loses its domain, which says what root of an equation is meant."""
        own, other = _root_ranges(self.own), _root_ranges(self.other)
        return not (own and other) or own == other

    def allowed(self, solution: Solution) -> Allowed | None:
        """The solution and its conditions; None if no values were found that meet them.

        A symbol that the solution leaves free gets a value where the conditions call for one.
        """
        if not self._means_same_roots:
            return None
        values = {u: v for u, v in (self.fixed | solution).items() if u not in self.common}
        symbols = sympy.Tuple(*values.values()).free_symbols.difference(self.given)
        loose = list(sympy.ordered(symbols))
        fitted = [symbol for symbol in loose if not symbol.declaration.known]
        operating = [symbol for symbol in loose if symbol.declaration.known]
        for chosen in (fitted, operating):
            values = settled(values, chosen)
            if (needed := conditions_of(values)) is None:
                return None
            conditions = needed
            is_total = not restricts(conditions, [*self.given, *loose], operating)
            if is_total:
                break
        symbols = sympy.Tuple(*conditions).free_symbols
        points = (numbers.sample(symbols, seed, decades=seed // 12) for seed in range(48))
        if not any(numbers.satisfies(conditions, at) for at in points):
            return None
        return Allowed(values, conditions, is_total)

    def match(
        self,
        allowed: Allowed,
        steps: Iterable[ProofStep],
        renaming: Sequence[str] = (),
        before: Iterable[ProofStep] = (),
    ) -> Match:
        """The inclusion that the `steps` prove, with the outer variables as in `renaming`."""
        values = self.common | allowed.values
        mapping = {name: as_product(values.get(u, u)) for name, u in self.unknown.items()}
        changes = [
            f"{u} = {text(mapping[name])}" for name, u in self.unknown.items() if u in values
        ]
        reason = f"In {self.names[1]}, whose constants end in _other if the name is taken, put"
        put = ProofStep(", ".join([*changes, *renaming]) or "nothing", reason, premise=True)
        inside = allowed_step(allowed.values, allowed.conditions)
        shared = conditions_of(self.common) or ()
        ends = open_ends(allowed.values, self.given)
        conditions = tuple(dict.fromkeys([*allowed.conditions, *shared, *ends]))
        inclusion = Inclusion(mapping, conditions, (*before, put, inside, *steps))
        return Match(self.annotated(inclusion, renaming), allowed.is_total)

    def annotated(self, inclusion: Inclusion, renaming: Sequence[str]) -> Inclusion:
        """With the notes that its mapping calls for."""
        inner, outer = self.names
        values = inclusion.mapping.values()
        changed = sympy.Tuple(*(value for value in values if not value.is_Symbol))
        operating = tuple(p.name for p in self.given if p.declaration.known and changed.has(p))
        spare = {each.name for each in sympy.Tuple(*values).free_symbols.difference(self.given)}
        notes = []
        if names := ", ".join(sorted(spare - inclusion.approach.keys())):
            notes.append(f"To write {inner} as {outer}, any value will do for: {names}.")
        if renaming:
            notes.append(f"Variables of {outer} in those of {inner}: {', '.join(renaming)}.")
        if self.holds_inputs:
            notes.append("This holds for inputs that are constant in time.")
        if operating:
            notes.append(
                f"The mapping involves {', '.join(operating)}: constants converted for one run do "
                "not carry over to a run in which these differ."
            )
        return replace(inclusion, notes=tuple(notes), operating_conditions=operating)


def _root_ranges(system: JetSystem) -> set[tuple[sympy.Expr, sympy.Expr]]:
    """The domains of the variables that have no start, and that an equation gives implicitly."""
    started = {
        jet.variable for r in system.relations if r.is_initial for jet in jets_in(r.residual)
    }
    found = set()
    for relation in system.relations:
        jets = jets_in(relation.residual)
        if any(any(jet.orders) for jet in jets):
            continue
        for jet in jets:
            is_unknown = jet.variable.kind == "variable" and jet.variable not in started
            if is_unknown and isolate(relation.residual, jet) is None:
                found.add(bounds(jet.variable.symbol()))
    return found
