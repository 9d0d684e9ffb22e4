"""Deciding how two dynamic models are related: the tactics, from the quickest to the slowest."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy

from eqmodels.algebra.comparison.dynamic.alignment import Alignment
from eqmodels.algebra.comparison.dynamic.correspondence import output_pairings
from eqmodels.algebra.comparison.dynamic.tactics import Tactics
from eqmodels.algebra.comparison.dynamic.term_by_term import TermByTerm
from eqmodels.algebra.comparison.dynamic.witnesses import mutual_witness
from eqmodels.algebra.comparison.result import names_of
from eqmodels.algebra.comparison.verdict import Direction, Setting, decided
from eqmodels.algebra.signs import exact
from eqmodels.algebra.structure.system import checked, is_parameter
from eqmodels.symbolic.dimensions import dimension_of
from eqmodels.symbolic.errors import ModelError, ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.parser import parse_expression
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import as_expression, declared_in
from eqmodels.symbolic.units import describe
from eqmodels.symbolic.values import flatten

_NO_INCLUSION = ("different", "undecided")


class DynamicInquiry:
    """One search for each way of pairing the outputs. What they find outlasts a time limit."""

    def __init__(self, a: Model, b: Model, mapping: Mapping[Any, Any] | None) -> None:
        self.counterexample = ""
        self._a, self._b = checked(a, "A comparison"), checked(b, "A comparison")
        self._offered = _offered(self._a, self._b, mapping or {})
        self._search: _DynamicSearch | None = None

    def run(self) -> str:
        """Search until a verdict is reached. Without one, say why."""
        a, b = self._a, self._b
        searches = [_DynamicSearch(a, b, each, self._offered) for each in output_pairings(a, b)]
        if not searches:
            return f"The outputs of {a.name} and {b.name} cannot be paired."
        stages = (_DynamicSearch.as_written, _DynamicSearch.in_other_states, _DynamicSearch.simpler)
        for stage in stages:
            for self._search in searches:
                if stage(self._search):
                    return ""
        # The models differ only if they do under every pairing.
        for self._search in sorted(searches, key=lambda search: not search.has_inclusion):
            if not self._search.differ():
                if self._offered and not self._search.has_inclusion:
                    return "The mapping could not be verified. Leave it out to search."
                return "No mapping was proved each way, and nothing was found to tell them apart."
        return ""

    def findings(self) -> tuple[Direction, Direction, Setting]:
        """What is proved of each direction, and for which outputs."""
        if self._search is None:
            return Direction(), Direction(), Setting()
        outputs = self._search.outputs.items()
        names = [new if old == new else f"{new} with {old}" for old, new in outputs]
        setting = Setting(notes=(f"The outputs compared are: {', '.join(names)}.",))
        return self._search.forward.direction, self._search.backward.direction, setting


class _DynamicSearch:
    """The stages for one pairing of the outputs. Each says whether it settled the matter."""

    def __init__(
        self, a: Model, b: Model, outputs: Mapping[str, str], offered: Mapping[str, sympy.Expr]
    ) -> None:
        self.outputs, self._is_offered = outputs, bool(offered)
        names = names_of(a, b)
        back = {new: old for old, new in outputs.items()}
        self.forward = Tactics(Alignment(a, b, outputs, offered, names))
        self.backward = Tactics(Alignment(b, a, back, {}, (names[1], names[0])))
        self._a, self._b = a, b

    @property
    def has_inclusion(self) -> bool:
        return bool(self.forward.direction.inclusion or self.backward.direction.inclusion)

    def _sides(self) -> Iterable[Tactics]:
        """The way back is looked at only once an offered mapping holds."""
        yield self.forward
        if not self._is_offered or self.forward.direction.inclusion:
            yield self.backward

    def _is_decided(self) -> bool:
        return decided(self.forward.direction, self.backward.direction) not in _NO_INCLUSION

    def as_written(self) -> bool:
        """The same terms, up to the names and scales of the variables."""
        for thoroughly in (False, True):
            for side in self._sides():
                side.take(side.terms.directly(thoroughly))
        return self._is_decided()

    def in_other_states(self) -> bool:
        """The same outputs from other states, or else the end of a one-way inclusion."""
        if not self._is_offered:
            if not self.has_inclusion and (found := mutual_witness(self._a, self._b, self.outputs)):
                self.forward.direction = self.backward.direction = Direction(witness=found)
            self.forward.refute_by_counting()
            self.backward.refute_by_counting()
        for side in self._sides():
            side.in_other_states()
        for side in self._sides() if not self._is_offered else ():
            side.refute_by_invariant()
        return self._settle_converse("")

    def simpler(self) -> bool:
        """One model is the other at a special value, or in a limit."""
        sides = sorted(self._sides(), key=lambda side: len(side.alignment.inner.parameters))
        routes = {
            "at a special value": TermByTerm.as_special_case,
            "as a limit": TermByTerm.as_limit,
        }
        for how, route in routes.items():
            for side in sides if not self.has_inclusion else ():
                side.take(route(side.terms))
                if side.direction.inclusion:
                    return self._settle_converse(f"The smaller model was found only {how}.")
        return False

    def _settle_converse(self, doubt: str) -> bool:
        for side, converse in ((self.forward, self.backward), (self.backward, self.forward)):
            if side.direction.inclusion and converse.is_open:
                converse.refute_by_counting()
                converse.refute()
                if doubt:
                    converse.direction = replace(converse.direction, doubt=doubt)
                else:
                    converse.weigh(side)
        return self._is_decided()

    def differ(self) -> bool:
        """The last resort: a witness each way."""
        if self._is_offered or self.has_inclusion:
            return False
        self.forward.refute()
        self.backward.refute()
        return decided(self.forward.direction, self.backward.direction) == "different"


def _offered(a: Model, b: Model, mapping: Mapping[Any, Any]) -> dict[str, sympy.Expr]:
    found = {}
    for name, given in flatten(mapping).items():
        is_text = isinstance(given, str)
        value = exact(parse_expression(given, a.__getitem__) if is_text else as_expression(given))
        if not is_parameter(b[name]):
            raise ParameterError(f"{name} is no parameter of {b.name}. Map parameters only.")
        if strange := [atom for atom in declared_in([value]) if atom not in a.parameters]:
            raise ParameterError(
                f"The value of {name} uses {strange[0]}, no parameter of {a.name}."
            )
        wanted, got = dimension_of(b[name]), dimension_of(value, f"the value of {name}")
        if value != 0 and wanted != got:
            raise ModelError(f"{name} is {describe(wanted)}, but {text(value)} is {describe(got)}.")
        found[b[name].name] = value
    return found
