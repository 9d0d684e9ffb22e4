"""Comparing two formulas, or a formula with the closed-form solution of a dynamic model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

import sympy

from eqmodels.algebra.comparison.family import family_of, inverse_family_of, residual_family_of
from eqmodels.algebra.comparison.offered import counterexample, read_mapping, verified
from eqmodels.algebra.comparison.pairing import Pair, pairings, with_conditions_matched
from eqmodels.algebra.comparison.search import FormulaSearch
from eqmodels.algebra.comparison.verdict import Direction, Inclusion, Setting
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.derivation.derive import derive
from eqmodels.algebra.proof import ProofStep
from eqmodels.symbolic.errors import ComputationError, ModelError
from eqmodels.symbolic.model import Model

_SOLVING_SECONDS = 3.0
_DERIVING_SECONDS = 3600.0  # the comparison's own limit applies


class FormulaInquiry:
    """One search for each way of pairing the formulas. What they find outlasts a time limit."""

    def __init__(self, a: Model, b: Model, mapping: Mapping[Any, Any] | None) -> None:
        self.counterexample = ""  # to an offered mapping
        self._models, self._mapping = [a, b], mapping
        self._solving = Setting()  # how a dynamic model became a formula
        self._search: FormulaSearch | None = None

    def run(self) -> str:
        """Search until a verdict is reached. Without one, say why."""
        if reason := self._solve_dynamic():
            return reason
        a, b = self._models
        pairs = pairs_of(a, b)
        if not pairs:
            return f"{_signature(a)}, but {_signature(b)}. They cannot be paired."
        searches = list(self._searches(pairs))
        if not searches:
            return self._refusal(pairs[0])
        self._search = searches[0]
        for stages in zip_longest(*(search.stages for search in searches)):
            for search, stage in zip(searches, stages, strict=True):
                if stage():
                    self._search = search
                    return ""
        for search in searches:  # they differ only if they do under every pairing
            self._search = search
            if not search.differ():
                return "No mapping was proved each way, and no invariant tells them apart."
        self._search = searches[0]
        return ""

    def findings(self) -> tuple[Direction, Direction, Setting]:
        """What is proved of each direction, and under which pairing."""
        if self._search is None:
            return Direction(), Direction(), self._solving
        pair = self._search.pair
        curves = [
            sympy.Eq(sympy.Symbol(name), value, evaluate=False)
            for family in (pair.a, pair.b)
            for name, value in family.outputs.items()
        ]
        check = partial(_is_pairing, pair, *self._models)
        step = ProofStep(sympy.Tuple(*curves), "In common variables, A and B are", verifier=check)
        steps, notes = (*self._solving.steps, step), (*self._solving.notes, *pair.notes)
        a, b = self._models
        forward, backward = self._search.directions
        setting = Setting(steps, notes, pair.conditions)
        return _in_own_symbols(forward, a, b), _in_own_symbols(backward, b, a), setting

    def _solve_dynamic(self) -> str:
        """Put a dynamic model's solution in its place, or say why there is none."""
        for index, model in enumerate(self._models):
            if not model.is_dynamic:
                continue
            formula = self._models[1 - index]
            try:
                derivation = derive(model, "solution", time_limit=_DERIVING_SECONDS)
            except (ComputationError, ModelError) as error:
                return f"{formula.name} is a formula, and {model.name} has no closed form. {error}"
            solution = derivation.model
            if solution.is_dynamic:
                return f"{model.name} has no closed form."
            assumed = "; ".join(solution.assumptions)
            note = f"{model.name} is compared by its solution"
            note += f", assuming: {assumed}." if assumed else "."
            self._models[index] = solution.replace(name=model.name)
            self._solving = Setting(derivation.steps.steps, (note,))
        return ""

    def _searches(self, pairs: list[Pair]) -> Iterator[FormulaSearch]:
        for pair in pairs:
            if not self._mapping:
                yield FormulaSearch(pair)
            elif offered := verified(pair, read_mapping(pair, self._mapping)):
                yield FormulaSearch(pair, offered)

    def _refusal(self, pair: Pair) -> str:
        self.counterexample = counterexample(pair, read_mapping(pair, self._mapping or {}))
        if self.counterexample:
            return "The offered mapping is wrong. Leave it out to search."
        return (
            "The offered mapping was not proved, or leaves the parameters' domains. "
            "Leave it out to search."
        )


def pairs_of(a: Model, b: Model) -> list[Pair]:
    """The ways to pair two formulas: as curves if they can be solved, or else as equations."""
    for solved in (family_of, inverse_family_of):
        first, second = (attempt(_SOLVING_SECONDS, solved, model) for model in (a, b))
        if first and second:
            return pairings(first, second)
    note = "The formulas are implicit, so only their equations were compared."
    pairs = pairings(residual_family_of(a, "A"), residual_family_of(b, "B"))
    return [replace(pair, notes=(note, *pair.notes)) for pair in pairs]


def _in_own_symbols(direction: Direction, inner: Model, outer: Model) -> Direction:
    """With the models' own parameters in place of the copies that pairing made of them."""
    known = [p for p in outer.parameters if p.declaration.known]
    by_name = {p.name: p for p in (*known, *inner.parameters)}

    def restored(value: sympy.Basic) -> sympy.Basic:
        if value.is_Relational:
            return value.func(*map(restored, value.args), evaluate=False)
        return value.xreplace({x: by_name.get(x.name, x) for x in value.free_symbols})

    def of(found: Inclusion | None) -> Inclusion | None:
        if found is None:
            return None
        mapping = {name: restored(value) for name, value in found.mapping.items()}
        return replace(found, mapping=mapping, conditions=tuple(map(restored, found.conditions)))

    return replace(direction, inclusion=of(direction.inclusion), overlap=of(direction.overlap))


def _is_pairing(pair: Pair, a: Model, b: Model) -> bool:
    """Whether the two families come from these models."""
    plain = pairs_of(a, b)
    candidates = [*plain, *(other for each in plain for other in with_conditions_matched(each))]
    return any((each.a, each.b) == (pair.a, pair.b) for each in candidates)


def _signature(model: Model) -> str:
    arguments = ", ".join(x.declaration.name for x in model.independent) or "no argument"
    return f"{model.name} gives {', '.join(model.outputs)} from {arguments}"
