"""What a derivation found: its steps, and its results as models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sympy

from eqmodels.algebra.proof import (
    Proof,
    ProofStep,
    as_latex,
    as_text,
    concluded,
    establishes,
    given,
)
from eqmodels.symbolic import printing
from eqmodels.symbolic.errors import ComputationError, InputError, suggestion
from eqmodels.symbolic.model import Model

Verdict = Literal["verified", "refuted", "undecided"]


class NotDerivable(ComputationError):
    """The equations do not have a form from which the goal can be derived."""


@dataclass(frozen=True, repr=False)
class Derivation:
    """What `derive` returns: the steps from a model to its results.

    Parameters
    ----------
    source : Model
        The model that the steps start from.
    goal : str
        The goal that was reached, or `candidate`, or `assumptions`.
    steps : Proof
        The model as a premise, each statement with its reason, and the results as a conclusion.
    results : mapping of str to Model
        Each can be evaluated, simulated, fitted, compared or derived from.
    notes : tuple of str
        What was not derived and why, and how to read what was.
    verdict : str
        `verified`, unless a candidate solution is `refuted` or stays `undecided`.

    Examples
    --------
    >>> derivation = eq.derive(lib.batch(bath="infinite", binding="first_order", isotherm="linear"))
    >>> list(derivation.results), derivation.check()
    (['exact'], True)
    """

    source: Model
    goal: str
    steps: Proof
    results: Mapping[str, Model]
    notes: tuple[str, ...] = ()
    verdict: Verdict = "verified"

    @property
    def model(self) -> Model:
        """The first result."""
        return self[next(iter(self.results), self.goal)]

    @property
    def assumptions(self) -> tuple[str, ...]:
        """All that the steps assume. Each result lists those that it rests on."""
        return tuple(dict.fromkeys(as_text(a) for step in self.steps for a in step.assumptions))

    def __getitem__(self, name: str) -> Model:
        """The result of that name."""
        if name not in self.results:
            hint = suggestion(str(name), self.results)
            raise InputError(" ".join([f"{name!r} is not among the results.", hint, *self.notes]))
        return self.results[name]

    def check(self) -> bool:
        """Whether the steps start from `source`, each follows, and they end in these results.

        Returns
        -------
        bool
            False if any step, premise or result was changed, or a candidate is not verified.
        """
        end = conclusion(self.goal, self.results, self.notes, self.verdict)
        return establishes(self.steps, [self.source], end)

    def __reduce_ex__(self, protocol: Any) -> Any:
        # SymPy rearranges what it unpickles, which would then not be what the steps conclude.
        request = self.steps[0].argument if self.steps else None
        rework = getattr(request, "derivation", None)
        return (rework, ()) if rework else super().__reduce_ex__(protocol)

    def _shown(self) -> Iterator[tuple[int, str, ProofStep]]:
        """Each step with its number and reason. The conclusion is shown as the results."""
        for number, step in enumerate(self.steps.steps[:-1], 1):
            opening = f"Start from the equations of {step.reason}."
            yield number, opening if number == 1 else step.reason, step

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `eqmodels derive --json` prints it."""
        return {
            "goal": self.goal,
            "verdict": self.verdict,
            "steps": [
                {
                    "reason": reason,
                    "statement": _lines(step.statement),
                    "assumptions": [as_text(each) for each in step.assumptions],
                }
                for _, reason, step in self._shown()
            ],
            "results": {name: _equations(model) for name, model in self.results.items()},
            "notes": list(self.notes),
        }

    def _headline(self) -> str:
        return f"{self.source.name}, {self.goal}: {self.verdict}"

    def __repr__(self) -> str:
        lines = [self._headline(), "Steps"]
        for number, reason, step in self._shown():
            lines.append(f"{number:>4}. {reason}")
            lines += [f"      Assumes: {as_text(each)}" for each in step.assumptions]
            lines += [f"        {line}" for line in _lines(step.statement)]
        lines += ["Results"] if self.results else []
        for name, model in self.results.items():
            lines += [f"  {name}", *(f"    {line}" for line in _equations(model))]
        lines += ["Notes", *(f"  {note}" for note in self.notes)] if self.notes else []
        return "\n".join(lines)

    def latex(self) -> str:
        """The steps, results and notes as one LaTeX `aligned` block."""
        words = printing.latex_words
        rows = [words(self._headline())]
        for number, reason, step in self._shown():
            rows.append(words(f"{number}. {reason}"))
            rows += [rf"\quad {words('Assumes: ')}{as_latex(each)}" for each in step.assumptions]
            rows += [rf"\qquad {as_latex(part)}" for part in _parts(step.statement)]
        for name, model in self.results.items():
            rows += [words(f"Result: {name}"), *(rf"\qquad {as_latex(e)}" for e in model.equations)]
        rows += map(words, self.notes)
        return "\\begin{aligned}\n&" + " \\\\\n&".join(rows) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def conclusion(
    goal: str, results: Mapping[str, Model], notes: Sequence[str], verdict: Verdict
) -> ProofStep:
    """The last step, which holds all that a derivation reports."""
    statements: list[sympy.Basic] = []
    summary = [f"Therefore, {goal}: {verdict}."]
    for name, model in results.items():
        statements += given(model).statement
        limits = [f"{r.lower} <= {as_text(r.expression)} <= {r.upper}" for r in model.ranges]
        summary.append(f"{name} assumes: {'; '.join([*model.assumptions, *limits]) or 'nothing'}.")
    return concluded(sympy.Tuple(*statements), " ".join([*summary, *notes]))


def _parts(statement: sympy.Basic | str) -> list[sympy.Basic | str]:
    return list(statement) if isinstance(statement, sympy.Tuple) else [statement]


def _lines(statement: sympy.Basic | str) -> list[str]:
    return [as_text(part) for part in _parts(statement)]


def _equations(model: Model) -> list[str]:
    return [*map(printing.text, model.equations), *map(str, model.conditions)]
