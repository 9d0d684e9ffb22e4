"""A derivation while it is written. A claim that cannot be proved never gets onto it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, TypeAlias

import sympy

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.derivation.result import Derivation, NotDerivable, Verdict, conclusion
from eqmodels.algebra.derivation.simplification import without_abs
from eqmodels.algebra.derivation.units import unit_of
from eqmodels.algebra.proof import Proof, ProofStep, as_text, given
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.errors import ComputationError, ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter, Variable, join_name, split_name

Assumption: TypeAlias = sympy.Basic | str
_ASIDE_SECONDS = 10


def equal(left: Any, right: Any) -> sympy.Eq:
    """An equation that SymPy leaves as it is written."""
    return sympy.Eq(left, right, evaluate=False)


def equations(values: Mapping[Any, Any]) -> sympy.Tuple:
    """One equation for each entry."""
    return sympy.Tuple(*(equal(left, right) for left, right in values.items()))


def positive(*expressions: sympy.Expr) -> list[sympy.Basic]:
    """The condition that each is positive, for those whose domains do not show it."""
    return [sympy.Gt(each, 0, evaluate=False) for each in expressions if sign(each) != 1]


def claim(
    reason: str,
    statement: Any,
    residuals: Iterable[sympy.Expr],
    assuming: Iterable[Assumption] = (),
) -> ProofStep:
    """A step that holds if every residual is zero."""
    return ProofStep(statement, reason, tuple(assuming), (sympy.S.Zero, *residuals))


class Worksheet:
    """The steps, results and notes so far."""

    def __init__(self, source: Model) -> None:
        self.source = source
        self.steps: list[ProofStep] = [given(source)]
        self.results: dict[str, Model] = {}
        self.notes: list[str] = []
        self.verdict: Verdict = "verified"
        self.is_by_transform = False  # whether a solution came from a transfer function
        self.lapsed: set[int] = set()  # the steps on whose assumptions no further result rests
        self.alternatives = source.alternatives
        self._taken = {atom.declaration.base_name for atom in source.symbols}

    @property
    def time_unit(self) -> str:
        """The unit of the source's time, if it has one."""
        return "" if self.source.time is None else self.source.time.declaration.unit

    def copy(self) -> "Worksheet":
        """A sheet on which to try something that may fail."""
        other = copy(self)
        vars(other).update({name: copy(value) for name, value in vars(self).items()})
        return other

    def adopt(self, trial: "Worksheet") -> None:
        """Keep what was written on a copy."""
        vars(self).update(vars(trial))

    def aside(self, failure: str, work: Callable[..., Any], *arguments: Any) -> bool:
        """Try `work(sheet, *arguments)`, whose assumptions then bind its own results alone.

        If it fails, nothing is kept but a note that begins with `failure`.
        """
        trial = self.copy()
        try:
            if not attempt(_ASIDE_SECONDS, lambda: work(trial, *arguments) or True):
                raise NotDerivable("none was found in the time allowed.")
        except (ComputationError, ModelError) as error:
            self.notes.append(f"{failure}: {error}")
            return False
        trial.lapsed |= set(range(len(self.steps), len(trial.steps)))
        self.adopt(trial)
        return True

    def reserve(self, model: Model) -> None:
        """Keep new symbols from taking the names that this model uses."""
        self._taken |= {atom.declaration.base_name for atom in model.symbols}

    def name(self, wanted: str) -> str:
        """A name that none of the user's symbols has."""
        options = (wanted, *(f"{wanted}_{i}" for i in range(1, len(self._taken) + 2)))
        return next(option for option in options if option not in self._taken)

    def variable(self, name: str, unit: str = "", domain: str = "real") -> sympy.Symbol:
        """A new variable of a formula."""
        return Variable(self.name(name), unit, domain=domain)

    def constant(self, name: str, unit: str = "", **details: Any) -> sympy.Symbol:
        """A new parameter, with the keywords of `Parameter`."""
        return Parameter(self.name(name), unit, **details)

    def state(self, reason: str, statement: Any, assuming: Iterable[Assumption] = ()) -> None:
        """Add what needs no proof: a given equation, a definition or an assumption."""
        statement = statement if statement != () else sympy.Tuple()
        self.steps.append(ProofStep(statement, reason, tuple(assuming), premise=True))

    def prove(
        self,
        reason: str,
        statement: Any,
        residuals: Iterable[sympy.Expr],
        assuming: Iterable[Assumption] = (),
        verifier: Callable[[], bool] | None = None,
    ) -> None:
        """Add a statement, once every residual is proved zero and the `verifier` agrees."""
        if isinstance(statement, sympy.Basic):
            statement = without_abs(statement)
        step = replace(claim(reason, statement, residuals, assuming), verifier=verifier)
        if not step.check():
            raise NotDerivable(f"this step could not be proved, so nothing rests on it: {reason}")
        self.steps.append(step)

    def assumptions(self) -> tuple[str, ...]:
        """The model's own assumptions, and all that were made since."""
        steps = [step for index, step in enumerate(self.steps) if index not in self.lapsed]
        made = (as_text(each) for step in steps for each in step.assumptions)
        return tuple(dict.fromkeys((*self.source.assumptions, *made)))

    def keep(self, name: str, model: Model, description: str) -> None:
        """Record a result, with the assumptions that it rests on."""
        if not model.is_dynamic:  # a solver's variables may dip below their domains
            model = model.map(without_abs)
        self.results[name] = model.replace(
            name=f"{name} of {self.source.name}",
            description=description,
            assumptions=self.assumptions(),
            citation="",
            alternatives=tuple(a for a in self.alternatives if a[0] in model.parameters),
        )

    def keep_formula(
        self,
        name: str,
        description: str,
        definitions: Iterable[sympy.Eq],
        outputs: Mapping[str, sympy.Expr],
        independent: Sequence[sympy.Expr] = (),
        ranges: Iterable[Range] = (),
    ) -> None:
        """Record a result that has no derivatives."""
        formula = Model(list(definitions), (), outputs, independent=independent, ranges=ranges)
        self.keep(name, formula, description)

    def keep_outputs(
        self,
        name: str,
        description: str,
        model: Model,
        values: Mapping[str, sympy.Expr],
        more: Iterable[sympy.Eq] = (),
        ranges: Iterable[Range] = (),
    ) -> None:
        """Record formulas for some of a model's outputs, each in the unit that it has there."""
        outputs = {}
        for key in values:
            base_name, component = split_name(key)
            label = join_name(self.name(re.sub(r"\W|^\d", "_", base_name)), component)
            outputs[key] = Variable(label, unit_of(model.outputs[key]), domain="real")
        definitions = [*(equal(outputs[key], value) for key, value in values.items()), *more]
        self.keep_formula(name, description, definitions, outputs, model.independent, ranges)

    def finished(self, goal: str) -> Derivation:
        """The derivation as an immutable value."""
        results, notes = dict(self.results), tuple(self.notes)
        steps = Proof((*self.steps, conclusion(goal, results, notes, self.verdict)))
        return Derivation(self.source, goal, steps, results, notes, self.verdict)
