"""Setting two reduced systems side by side, term by term, and proving that they are one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from eqmodels.algebra.comparison.dynamic.correspondence import Names
from eqmodels.algebra.domains import conditions_of
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.solving import Solution
from eqmodels.algebra.structure.coefficients import Table
from eqmodels.algebra.structure.jets import Jet, in_functions, jets_in
from eqmodels.algebra.structure.reduction import (
    Reduced,
    SolvedForm,
    constant_ratio,
    solved,
    vanishes,
)
from eqmodels.algebra.structure.system import JetSystem
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import Declaration

Lost = tuple[sympy.Expr, ...]


def paired(own: Table, other: Table) -> list[tuple[sympy.Expr, sympy.Expr]] | None:
    """Each of the other's coefficients with the value it must have; None if it lacks a term."""
    if not own.keys() <= other.keys():
        return None
    return [(value, own.get(key, sympy.S.Zero)) for key, value in other.items()]


@dataclass(frozen=True)
class Agreement:
    """The claim that `other`, renamed and scaled, has the solved `form` of `own`."""

    own: Reduced
    form: SolvedForm
    other: Reduced
    names: Names
    scales: dict[Declaration, sympy.Expr]
    output_scales: dict[str, sympy.Expr]

    @cached_property
    def scale_symbols(self) -> list[sympy.Symbol]:
        """The unknowns in the scales."""
        scales = [*self.output_scales.values(), *self.scales.values()]
        return [symbol for scale in scales for symbol in scale.free_symbols]

    def _translated(self, system: JetSystem, solution: Solution) -> JetSystem:
        system = system.scaled(self.scales).renamed(self.names)
        outputs = {name: value / self.output_scales[name] for name, value in system.outputs.items()}
        return replace(system, outputs=outputs).replaced(solution)

    def counterpart(self, solution: Solution, may_lose: bool) -> tuple[SolvedForm, Lost] | None:
        """The other system solved for the same leads, and the conditions that it has no use for."""
        system = self._translated(self.other.system, solution)
        if system.everything.has(sympy.zoo, sympy.nan):
            return None
        form = solved(system, list(self.form.rules))
        if form.rules.keys() != self.form.rules.keys():
            return None
        lost = tuple(r for r in form.rest if may_lose and _is_idle(r, system))
        rest = [residual for residual in form.rest if residual not in lost]
        if len(rest) != len(self.form.rest):
            return None
        ordered = []
        for residual in self.form.rest:
            ordered.append(min(rest, key=lambda r: len(r.atoms(Jet) ^ residual.atoms(Jet))))
            rest.remove(ordered[-1])
        return replace(form, rest=tuple(ordered)), lost

    def proved(self, solution: Solution, may_lose: bool) -> tuple[list[ProofStep], Lost] | None:
        """The steps that prove the claim at these values, once each has been checked."""
        if (found := self.counterpart(solution, may_lose)) is None:
            return None
        other, lost = found
        original = self._translated(self.other.original, solution)
        steps = [
            *self._identities(other),
            *self._implied(self.own.original, (), "inner"),
            *self._implied(original, lost, "outer"),
        ]
        if not all(vanishes(residual) for step in steps for residual in step.residuals):
            return None
        return [*self._definitions(), *steps], lost

    def keeps_roots(self, solution: Solution) -> bool:
        """Whether the other system allows every value of a variable that is solved for implicitly.

        Such an equation may have several roots, and the variable's domain says which is meant.
        """
        implicit = {jet.variable for residual in self.form.rest for jet in jets_in(residual)}
        started = {
            lead.variable
            for lead, value in self.form.rules.items()
            if lead.points[:1] == (0,) and not value.has(Jet)
        }
        for old, new in self.names.items():
            if new.kind == "variable" and (new in implicit or new not in started):
                value = self.scales[old].xreplace(solution) * Jet(new)
                inside = value.xreplace({Jet(new): replace(new, over=()).symbol()})
                if conditions_of({replace(old, over=()).symbol(): inside}) != ():
                    return False
        return True

    def _definitions(self) -> list[ProofStep]:
        return [
            ProofStep(
                f"{variable.name} = {text(value)}", f"Eliminate {variable.name}", premise=True
            )
            for reduced in (self.own, self.other)
            for variable, value in reduced.definitions.items()
        ]

    def _identities(self, other: SolvedForm) -> list[ProofStep]:
        def step(left: sympy.Expr, right: sympy.Expr, reason: str, gap: sympy.Expr) -> ProofStep:
            statement = sympy.Eq(in_functions(left), in_functions(right), evaluate=False)
            return ProofStep(statement, reason, residuals=(gap,))

        steps = [
            step(lead, value, "With the mapping, both models give", value - other.rules[lead])
            for lead, value in self.form.rules.items()
        ]
        for own, theirs in zip(self.form.rest, other.rest, strict=True):
            gap = theirs - (constant_ratio(theirs, own) or 1) * own
            steps.append(step(own, sympy.S.Zero, "Up to a constant factor, both require", gap))
        return steps + [
            ProofStep(
                f"{name} = {text(in_functions(value))}",
                "Both have the output",
                residuals=(value - other.outputs[name],),
            )
            for name, value in self.form.outputs.items()
        ]

    def _implied(self, system: JetSystem, lost: Lost, which: str) -> list[ProofStep]:
        """The common form satisfies each relation as it was written, whatever was done to it."""
        residuals = []
        for relation in system.relations:
            left = relation.residual.xreplace(self.form.rules)
            for other in (*self.form.rest, *lost):
                if not vanishes(left) and vanishes(left - constant_ratio(left, other) * other):
                    left -= constant_ratio(left, other) * other
            residuals.append(left)
        labels = "; ".join(relation.label for relation in system.relations)
        reason = f"Substituted, these satisfy the {which} model's equations and conditions"
        return [ProofStep(labels, reason, residuals=tuple(residuals))]

    def renaming(self, solution: Solution, outputs: Mapping[str, str]) -> tuple[str, ...]:
        """Each quantity of the other system in terms of this one's, where they are not the same."""
        rows = [(old.name, new.name, self.scales.get(old, 1)) for old, new in self.names.items()]
        rows += [(old, new, self.output_scales[new]) for old, new in outputs.items()]
        found = {
            old: text((scale * sympy.Symbol(new)).xreplace(solution)) for old, new, scale in rows
        }
        return tuple(f"{old} = {new}" for old, new in found.items() if old != new)


def _is_idle(residual: sympy.Expr, system: JetSystem) -> bool:
    """Whether it asks for no gradient at an end, along which nothing diffuses any more."""
    jets = jets_in(residual)
    if len(jets) != 1 or sum(jets[0].orders) != 1 or jets[0].time_order:
        return False
    (x,) = (x for x in jets[0].variable.over if jets[0].order(x))
    orders = {
        jet.order(x) for jet in system.jets if jet.variable == jets[0].variable and x in jet.free
    }
    return (
        x not in jets[0].free
        and max(orders, default=0) == 1
        and vanishes(residual.subs(jets[0], 0))
    )
