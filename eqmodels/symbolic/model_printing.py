"""A whole model as text and as LaTeX."""

from typing import Any

import sympy

from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.printing import latex, latex_words, text
from eqmodels.symbolic.symbols import kind_of


def _named_outputs(model: EquationSet) -> dict[str, sympy.Expr]:
    return {name: value for name, value in model.outputs.items() if text(value) != name}


def model_text(model: EquationSet) -> str:
    """A whole model, with the unit of each symbol."""

    def legend(atoms: Any) -> list[str]:
        declarations = [atom.declaration for atom in atoms]
        return [
            f"{d.name} ({d.unit or '-'})" + (f": {d.description}" if d.description else "")
            for d in declarations
        ]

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
