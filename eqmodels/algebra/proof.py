"""Proofs and derivations: steps that can be read, rendered as LaTeX and checked again.

Every proof that eqmodels gives is written by an *argument*: a function that holds the models and
what was found for them (a mapping, a solution, a point), and writes from those alone the premises,
the steps and the conclusion. To check a proof is to have its argument write it again, to see that
this is what is printed, and to work each step. So no step can be changed, added or left out.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy
from sympy.core.relational import Relational

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import sign
from eqmodels.symbolic import printing
from eqmodels.symbolic.errors import EqmodelsError
from eqmodels.symbolic.model import Model

_CHECK_SECONDS = 60.0

Argument = Callable[[], Iterable["ProofStep"]]


@dataclass(frozen=True)
class ProofStep:
    """A statement and the reason for it.

    Parameters
    ----------
    statement : expression or str
        What is claimed.
    reason : str
        Why it holds.
    assumptions : tuple
        Inequalities among them may be used in the check. Text is for the reader.
    residuals : tuple of expressions
        What must be proved zero.
    verifier : callable, optional
        What must return True. With neither residuals nor a verifier, the statement itself is
        proved, as an identity or an inequality.
    premise : bool
        True for a model's equation or a definition, which claims nothing.
    argument : callable, optional
        What wrote the proof that this step is part of. A step of your own has none.

    Examples
    --------
    >>> import sympy
    >>> from eqmodels.algebra.proof import ProofStep
    >>> a = eq.Parameter("a")
    >>> ProofStep(sympy.Eq((a + 1) ** 2 - 1, a * (a + 2)), "Expand").check()
    True
    """

    statement: sympy.Basic | str
    reason: str
    assumptions: tuple[sympy.Basic | str, ...] = ()
    residuals: tuple[sympy.Expr, ...] = ()
    verifier: Callable[[], bool] | None = field(default=None, compare=False)
    premise: bool = False
    argument: Argument | None = field(default=None, compare=False)

    def check(self) -> bool:
        """Whether the step follows from the models, when it is written and worked again."""
        if self.argument is None:
            return _is_proved(self)
        return any(_is_confirmed(self, again) for again in _written(self.argument))

    def __repr__(self) -> str:
        assumed = ", ".join(map(as_text, self.assumptions))
        reason = f"{self.reason} (assuming {assumed})" if assumed else self.reason
        return f"{reason}\n     {as_text(self.statement)}"

    def latex(self) -> str:
        """Two rows of an `aligned` block: the reason, then the statement."""
        assumed = r",\ ".join(map(as_latex, self.assumptions))
        suffix = rf"\quad ({as_latex('assuming ')}{assumed})" if assumed else ""
        return rf"&{as_latex(self.reason)}{suffix} \\ &\qquad {as_latex(self.statement)}"

    def _repr_latex_(self) -> str:
        return rf"$$\begin{{aligned}}{self.latex()}\end{{aligned}}$$"


@dataclass(frozen=True)
class Proof:
    """Steps in order: the models as premises, what follows from them, and the conclusion.

    Parameters
    ----------
    steps : tuple of ProofStep

    Examples
    --------
    >>> proof = eq.compare(lib.langmuir, lib.langmuir_dissociation).proof
    >>> proof.check()
    True
    >>> type(proof)(proof.steps[:-1]).check()
    False
    """

    steps: tuple[ProofStep, ...] = ()

    def check(self) -> bool:
        """Whether the premises are the models, each step follows, and the conclusion is reached."""
        argument = next((step.argument for step in self.steps if step.argument), None)
        if argument is None:  # written by hand, so each step has to stand by itself
            claims_something = not all(step.premise for step in self.steps)
            return claims_something and all(map(_is_proved, self.steps))
        again = _written(argument)
        return len(again) == len(self.steps) and all(map(_is_confirmed, self.steps, again))

    def __reduce__(self) -> tuple[Any, ...]:
        # SymPy evaluates an equation when it is unpickled, so the steps are written again instead.
        if self.steps and (argument := self.steps[0].argument):
            return argued, (argument,)
        return Proof, (self.steps,)

    def __iter__(self) -> Iterator[ProofStep]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, index: int) -> ProofStep:
        return self.steps[index]

    def __repr__(self) -> str:
        return "\n".join(f"{i}. {step!r}" for i, step in enumerate(self.steps, 1))

    def latex(self) -> str:
        """The steps as one LaTeX `aligned` block."""
        rows = " \\\\\n".join(rf"{i}.\ {step.latex()}" for i, step in enumerate(self.steps, 1))
        return f"\\begin{{aligned}}\n{rows}\n\\end{{aligned}}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def argued(argument: Argument, steps: Iterable[ProofStep] | None = None) -> Proof:
    """The proof that `argument()` writes. Pass its `steps` if they are at hand already.

    The argument should pickle, as a `functools.partial` of a module's function does.
    """
    written = argument() if steps is None else steps
    return Proof(tuple(replace(step, argument=argument) for step in written))


def rewritten(proof: Proof) -> Sequence[ProofStep]:
    """The steps of a proof, written again by its argument. This makes it part of a longer one."""
    argument = proof.steps[0].argument
    return proof.steps if argument is None else tuple(argument())


def given(model: Model) -> ProofStep:
    """A model as a premise: its equations, its conditions and its outputs."""
    parts: list[sympy.Basic] = list(model.equations)
    for condition in model.conditions:
        place = sympy.Eq(condition.coordinate, condition.point, evaluate=False)
        parts.append(sympy.Implies(place, condition.equation, evaluate=False))
    for name, value in model.outputs.items():
        if printing.text(value) != name:
            parts.append(sympy.Eq(sympy.Symbol(name), value, evaluate=False))
    return ProofStep(sympy.Tuple(*parts), model.name, premise=True)


def concluded(statement: sympy.Basic | str, reason: str = "Therefore") -> ProofStep:
    """The last step, which sums up those before. Only an argument that proves it may write it."""
    return ProofStep(statement, reason, residuals=(sympy.S.Zero,))


def establishes(proof: Proof, models: Iterable[Model], conclusion: ProofStep) -> bool:
    """Whether the proof starts from these models, ends in this conclusion, and holds."""
    if not proof or proof[-1].argument is None or not _reads_alike(proof[-1], conclusion):
        return False
    for model in models:
        if not any(_reads_alike(step, given(model)) for step in proof):
            return False
    return proof.check()


def _written(argument: Argument) -> list[ProofStep]:
    try:
        return list(argument())
    except EqmodelsError:  # what the argument holds does not fit its models
        return []


def _is_confirmed(printed: ProofStep, again: ProofStep) -> bool:
    if not _reads_alike(printed, again) or not _is_proved(again):
        return False
    same_residuals = _comparable(printed.residuals) == _comparable(again.residuals)
    return same_residuals or _is_proved(printed)


def _reads_alike(one: ProofStep, other: ProofStep) -> bool:
    if (one.reason, one.premise) != (other.reason, other.premise):
        return False
    own, theirs = ((step.statement, *step.assumptions) for step in (one, other))
    return _comparable(own) == _comparable(theirs)


def _comparable(parts: Iterable[Any]) -> list[Any]:
    """The parts with each dummy symbol as its name, since every writing makes new dummies."""
    found = []
    for part in parts:
        if isinstance(part, sympy.Basic) and part.has(sympy.Dummy):
            part = printing.text(part)
        found.append(re.sub(r"Dummy_\d+", "Dummy", part) if isinstance(part, str) else part)
    return found


def _is_proved(step: ProofStep) -> bool:
    return step.premise or bool(attempt(_CHECK_SECONDS, _holds, step))


def _holds(step: ProofStep) -> bool:
    strict = [a for a in step.assumptions if isinstance(a, sympy.Lt | sympy.Gt)]
    positive = [each.gts - each.lts for each in strict]
    claim = step.statement
    if claim is sympy.false:
        return False
    if isinstance(claim, Relational) and _is_false_of_numbers(claim):
        return False
    if step.residuals or step.verifier:
        vanish = all(is_zero(residual, positive) for residual in step.residuals)
        return vanish and (step.verifier is None or step.verifier())
    if isinstance(claim, sympy.Eq):
        return is_zero(claim.lhs - claim.rhs, positive)
    if isinstance(claim, sympy.Lt | sympy.Gt | sympy.Le | sympy.Ge):
        return sign(claim.gts - claim.lts, positive) == 1
    return claim is sympy.true


def _is_false_of_numbers(claim: Relational) -> bool:
    return claim.lhs.is_Number and claim.rhs.is_Number and not claim.func(*claim.args)


def as_text(part: sympy.Basic | str) -> str:
    """A statement or an assumption as text, with a line for each equation."""
    if isinstance(part, sympy.Tuple):
        return "\n     ".join(map(as_text, part))
    if isinstance(part, sympy.Implies):
        return f"{as_text(part.args[1])} at {as_text(part.args[0])}"
    return part if isinstance(part, str) else printing.text(part)


def as_latex(part: sympy.Basic | str) -> str:
    """A statement or an assumption as LaTeX, with a row for each equation."""
    if isinstance(part, sympy.Tuple):
        return r" \\ &\qquad ".join(map(as_latex, part))
    if isinstance(part, sympy.Implies):
        return rf"{as_latex(part.args[1])} \quad {as_latex('at ')}{as_latex(part.args[0])}"
    return printing.latex_words(part) if isinstance(part, str) else printing.latex(part)
