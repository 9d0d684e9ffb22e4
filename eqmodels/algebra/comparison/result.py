"""What a comparison of two models found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import sympy

from eqmodels.algebra.proof import Proof, ProofStep, as_text, concluded, establishes, given
from eqmodels.symbolic import printing
from eqmodels.symbolic.model import Model

Verdict = Literal["equivalent", "a_within_b", "b_within_a", "different", "undecided"]

Status = Literal["proved", "refuted", "open"]

_BOTH_OPEN: dict[str, Status] = {"a_within_b": "open", "b_within_a": "open"}


@dataclass(frozen=True)
class Approximation:
    """How far one model is from another over a range. This is numerical evidence, not proof.

    Attributes
    ----------
    error : float
        The largest absolute difference, as a fraction of B's largest output.
    variable, over, at, unit
        The argument, its range, the place of that difference, and their unit.

    Examples
    --------
    >>> values = {"q_max": "50 mg/g", "affinity": "1 L/mg", "partition": "50 L/g"}
    >>> found = eq.compare(lib.linear, lib.langmuir, over=("0 mg/L", "0.1 mg/L"), parameters=values)
    >>> round(found.approximation.error, 3)
    0.1
    """

    error: float
    at: float
    variable: str
    over: tuple[float, float]
    unit: str = ""

    def __repr__(self) -> str:
        lower, upper, at = (f"{x:.4g} {self.unit}".strip() for x in (*self.over, self.at))
        return (
            f"For {self.variable} from {lower} to {upper}, the curves differ by at most "
            f"{100 * self.error:.3g} % of the largest output, at {at} (numerical)."
        )


@dataclass(frozen=True)
class Comparison:
    """A verdict on models `a` and `b`, with its evidence. `eq.compare` returns it.

    Attributes
    ----------
    verdict : str
        `equivalent`, `a_within_b`, `b_within_a`, `different` or `undecided`.
    inclusions : mapping
        Whether `a_within_b` and `b_within_a` are each `proved`, `refuted` or `open`. One model has
        strictly more curves only where the converse is refuted.
    mapping, inverse : mapping
        B's parameters, by name, in A's symbols (for `b_within_a`, A's in B's), and the other way.
    limit, approach : bool, mapping
        Whether the smaller model is a limit, and what tends to what: a symbol of the mapping, or
        an argument for an asymptotic form.
    conditions : tuple
        What the mappings need, beyond the declared domains.
    witness : str
        For `different`, what one model's curves have and the other's lack.
    proof : Proof
        The steps from the two models to the verdict.

    Examples
    --------
    >>> found = eq.compare(lib.langmuir, lib.sips)
    >>> found.verdict, found.inclusions["b_within_a"], found.check()
    ('a_within_b', 'refuted', True)
    """

    a: Model
    b: Model
    verdict: Verdict
    limit: bool = False
    mapping: Mapping[str, sympy.Expr] = field(default_factory=dict)
    inverse: Mapping[str, sympy.Expr] = field(default_factory=dict)
    conditions: tuple[sympy.Basic, ...] = ()
    proof: Proof = field(default_factory=Proof)
    witness: str = ""
    notes: tuple[str, ...] = ()
    approach: Mapping[str, sympy.Expr] = field(default_factory=dict)
    operating_conditions: tuple[str, ...] = ()  # those that the mapping involves
    approximation: Approximation | None = None
    inclusions: Mapping[str, Status] = field(default_factory=_BOTH_OPEN.copy)

    @property
    def headline(self) -> str:
        """The verdict as a sentence."""
        a, b = names_of(self.a, self.b)
        if self.verdict == "equivalent":
            return f"{a} is equivalent to {b}."
        if self.verdict == "different":
            return f"{a} and {b} are different."
        there, back = self.inclusions["a_within_b"], self.inclusions["b_within_a"]
        if self.verdict == "b_within_a" or (self.verdict == "undecided" and there != "proved"):
            (a, there), (b, back) = (b, back), (a, there)
        if self.verdict == "undecided" and there != "proved":
            return f"Undecided: no relation between {b} and {a} was proved."
        prefix = "Undecided: " if self.verdict == "undecided" else ""
        if back == "refuted":
            return f"{prefix}{a} is a {'limit' if self.limit else 'special case'} of {b}."
        relation = "a limit of" if self.limit else "within"
        return f"{prefix}{a} is {relation} {b}; whether {b} is also within {a} is open."

    def check(self) -> bool:
        """Whether the proof holds, starts from `a` and `b`, and ends in what is claimed."""
        if not self.proof or self.proof[0].statement != given(self.a).statement:
            return False
        if self.limit != bool(self.approach):  # not every headline shows it
            return False
        return establishes(self.proof, [self.a, self.b], conclusion(self))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `eqmodels compare --json` prints it."""
        return {
            "verdict": self.verdict,
            "limit": self.limit,
            "inclusions": dict(self.inclusions),
            "mapping": _as_text(self.mapping),
            "inverse": _as_text(self.inverse),
            "approach": _as_text(self.approach),
            "conditions": [printing.text(condition) for condition in self.conditions],
            "operating_conditions": list(self.operating_conditions),
            "witness": self.witness,
            "notes": list(self.notes),
            "approximation": self.approximation and vars(self.approximation).copy(),
            "proof": [
                {"statement": as_text(step.statement), "reason": step.reason} for step in self.proof
            ],
        }

    def summary(self) -> str:
        """Everything but the proof, as text."""
        sections = {
            "Mapping": [f"{k} = {v}" for k, v in _as_text(self.mapping).items()],
            "In the limit": [f"{k} -> {v}" for k, v in _as_text(self.approach).items()],
            "Inverse": [f"{k} = {v}" for k, v in _as_text(self.inverse).items()],
            "Conditions": [printing.text(condition) for condition in self.conditions],
            "Witness": [self.witness] if self.witness else [],
            "Approximation": [repr(self.approximation)] if self.approximation else [],
            "Notes": list(self.notes),
        }
        lines = [self.headline]
        for title, entries in sections.items():
            if entries:
                lines += [title, *(f"  {entry}" for entry in entries)]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary() + (f"\nProof\n{self.proof!r}" if self.proof else "")

    def latex(self) -> str:
        """The verdict, mapping, conditions and proof as one LaTeX `aligned` block."""
        words, latex = printing.latex_words, printing.latex
        larger = self.a if self.verdict == "b_within_a" else self.b

        def symbol(name: str) -> str:
            found = larger.named(name) if name in larger else ()
            return latex(found[0]) if len(found) == 1 else words(name)

        remarks = [
            self.witness,
            repr(self.approximation) if self.approximation else "",
            *self.notes,
        ]
        rows = [
            words(self.headline),
            *(f"{symbol(name)} = {latex(value)}" for name, value in self.mapping.items()),
            *(rf"{symbol(name)} \to {latex(value)}" for name, value in self.approach.items()),
            *(words("provided that ") + latex(condition) for condition in self.conditions),
            *(words(remark) for remark in remarks if remark),
            *([self.proof.latex()] if self.proof else []),
        ]
        return "\\begin{aligned}\n&" + " \\\\\n&".join(rows) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def names_of(a: Model, b: Model) -> tuple[str, str]:
    """The models' names, told apart if they are the same."""
    return (f"{a.name} (A)", f"{b.name} (B)") if a.name == b.name else (a.name, b.name)


def conclusion(result: Comparison) -> ProofStep:
    """The last step of a comparison's proof, which holds all that the comparison claims."""
    lines = [result.headline]
    for title, entries in (("With", result.mapping), ("Back with", result.inverse)):
        if entries:
            lines.append(
                f"{title} {', '.join(f'{k} = {v}' for k, v in _as_text(entries).items())}."
            )
    if result.approach:
        lines.append(
            f"As {', '.join(f'{k} -> {v}' for k, v in _as_text(result.approach).items())}."
        )
    reason = f"Therefore (A within B: {result.inclusions['a_within_b']}; "
    reason += f"B within A: {result.inclusions['b_within_a']})"
    return replace(concluded(" ".join(lines), reason), assumptions=result.conditions)


def _as_text(mapping: Mapping[str, sympy.Expr]) -> dict[str, str]:
    return {name: printing.text(value) for name, value in mapping.items()}
