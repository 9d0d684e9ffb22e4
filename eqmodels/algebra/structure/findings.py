"""What an analysis of identifiability found."""

from dataclasses import dataclass
from typing import Literal

import sympy

from eqmodels.algebra.proof import Proof, ProofStep, concluded, establishes
from eqmodels.symbolic.errors import ParameterError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.printing import text

Status = Literal["identifiable", "not identifiable", "undecided"]


@dataclass(frozen=True)
class Finding:
    """The status of one parameter or combination.

    Attributes
    ----------
    expression : expression
    status : str
        `identifiable`, `not identifiable` or `undecided`.
    proved : bool
        False where the status rests on numerical evidence.

    Examples
    --------
    >>> eq.identifiability(lib.langmuir)["q_max"]
    q_max: identifiable (proved)
    """

    expression: sympy.Expr
    status: Status
    proved: bool

    def __repr__(self) -> str:
        if self.status == "undecided":
            return f"{text(self.expression)}: undecided"
        basis = "proved" if self.proved else "numerical evidence"
        return f"{text(self.expression)}: {self.status} ({basis})"


@dataclass(frozen=True)
class Identifiability:
    """What exact measurements determine, locally and for almost all values.

    `eq.identifiability` returns it.

    Attributes
    ----------
    parameters : tuple of Finding
        One for each unknown.
    combinations : tuple of Finding
        What is fixed of the unknowns that are not identifiable.
    outputs, varied : tuple of str
        What is measured, and the conditions that differ between runs.
    proof : Proof
        The steps behind the findings that are proved.

    Examples
    --------
    >>> found = eq.identifiability(lib.modified_thomas)
    >>> found.unidentifiable, found.check()
    (('theta_1', 'theta_2'), True)
    """

    model: Model
    outputs: tuple[str, ...]
    varied: tuple[str, ...]
    parameters: tuple[Finding, ...]
    combinations: tuple[Finding, ...]
    proof: Proof
    notes: tuple[str, ...]

    @property
    def identifiable(self) -> tuple[str, ...]:
        """The names of the parameters that the outputs determine."""
        return self._having("identifiable")

    @property
    def unidentifiable(self) -> tuple[str, ...]:
        """The names of those that they do not."""
        return self._having("not identifiable")

    def check(self) -> bool:
        """Whether the proof holds, starts from the model, and ends in the proved findings."""
        return establishes(self.proof, [self.model], conclusion(self))

    def _having(self, status: Status) -> tuple[str, ...]:
        return tuple(f.expression.name for f in self.parameters if f.status == status)

    def __getitem__(self, name: str) -> Finding:
        findings = {finding.expression.name: finding for finding in self.parameters}
        if name not in findings:
            raise ParameterError(f"{name!r} was not an unknown. {suggestion(name, findings)}")
        return findings[name]

    def __repr__(self) -> str:
        runs = f"runs that differ in {', '.join(self.varied)}" if self.varied else "one run"
        lines = [f"{self.model.name}, from {', '.join(self.outputs)} in {runs}"]
        sections = {"Parameters": self.parameters, "Combinations": self.combinations}
        for title, entries in (*sections.items(), ("Notes", self.notes)):
            if entries:
                lines += [title, *(f"  {entry}" for entry in entries)]
        return "\n".join(lines)


def conclusion(result: Identifiability) -> ProofStep:
    """The last step of the proof, which holds every finding that is called proved."""
    proved = [each for each in (*result.parameters, *result.combinations) if each.proved]
    varied = f", varying {', '.join(result.varied)}" if result.varied else ""
    return concluded("; ".join(map(repr, proved)), f"So, from {', '.join(result.outputs)}{varied}")
