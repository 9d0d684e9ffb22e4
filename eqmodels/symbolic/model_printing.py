"""A whole model as text and as LaTeX."""

from typing import Any

import sympy

from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.printing import latex, latex_words, text
from eqmodels.symbolic.references import default_reference, references
from eqmodels.symbolic.symbols import Declaration, kind_of
from eqmodels.symbolic.units import Quantity


def _named_outputs(model: EquationSet) -> dict[str, sympy.Expr]:
    return {name: value for name, value in model.outputs.items() if text(value) != name}


def _entry(model: EquationSet, declared: Declaration) -> str:
    facts = [declared.description] if declared.description else []
    if reference := references(model).get(declared.name):
        facts.append(f"refers to {reference.name}, by default {default_reference(reference)}")
    if declared.default is not None:
        facts.append(f"default {Quantity(declared.default, declared.unit)}")
    entry = f"{declared.name} ({declared.unit or '-'})"
    return f"{entry}: {'; '.join(facts)}" if facts else entry


def model_text(model: EquationSet) -> str:
    """A whole model, with the unit of each symbol."""

    def legend(atoms: Any) -> list[str]:
        return [_entry(model, atom.declaration) for atom in atoms]

    sections = {
        "Equations": [
            f"{k}: {text(e)}" for k, e in zip(model.labels, model.equations, strict=True)
        ],
        "Conditions": [str(condition) for condition in model.conditions],
        "Outputs": [f"{name} = {text(value)}" for name, value in _named_outputs(model).items()],
        "Variables": legend(x for x in model.symbols if kind_of(x) in ("variable", "coordinate")),
        "Inputs": legend(model.inputs),
        "Parameters": legend(model.parameters),
        "Assumptions": list(model.assumptions),
        "Valid for": [model.validity] if model.validity else [],
        "Source": [model.citation] if model.citation else [],
    }
    lines = [model.name + (f": {model.description}" if model.description else "")]
    for title, entries in sections.items():
        if entries:
            lines += [title, *(f"  {entry}" for entry in entries)]
    return "\n".join(lines)


def model_latex(model: EquationSet) -> str:
    """See `Model.latex`."""
    rows = [f"{latex(e.lhs)} &= {latex(e.rhs)}" for e in model.equations]
    rows += [
        rf"{latex(c.equation.lhs)} &= {latex(c.equation.rhs)} \quad \mathrm{{at}}\ "
        f"{latex(c.coordinate)} = {latex(c.point)}"
        for c in model.conditions
    ]
    rows += [f"{latex_words(k)} &= {latex(v)}" for k, v in _named_outputs(model).items()]
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
