"""Values to draw a first curve with. One is never passed off as a condition of the user's data."""

import re
from collections.abc import Sequence

from eqmodels.app.bench.state import Document
from eqmodels.data.runs.run import Run
from eqmodels.library import symbols
from eqmodels.solvers.estimation.objective.unknowns import placeholder
from eqmodels.symbolic.basis import basis_of, on_basis
from eqmodels.symbolic.symbols import Declaration, split_name

_CONDITIONS = {
    "feed": "50 mg/L",
    "flow": "80 mL/min",
    "length": "20 cm",
    "diameter": "5 cm",
    "sorbent_mass": "240 g",
    "bulk_density": "610 g/L",
    "bed_porosity": "0.45",
    "particle_radius": "0.4 mm",
    "particle_porosity": "0.5",
    "particle_density": "1100 g/L",
    "initial_concentration": "50 mg/L",
    "dose": "1 g/L",
    "volume": "1 L",
}
_NO_CONSTANTS = {"c", "q", "q_star", "q_t", "dq", "dt", "pi", "and", "or"}


def is_condition(declared: Declaration) -> bool:
    """Whether a value belongs to the experiment, and not to the sorbent."""
    return declared.known or declared.kind == "input"


def library_declaration(name: str) -> Declaration | None:
    """What the library's models mean by this name, if they share it."""
    return getattr(getattr(symbols, split_name(name)[0], None), "declaration", None)


def example_of(name: str) -> str:
    """A usual value of a condition, or no text."""
    return _CONDITIONS.get(name, "")


def suggested(declared: Declaration, runs: Sequence[Run]) -> str:
    """A usual value, which counts solute as the data do."""
    if declared.base_name in _CONDITIONS and declared.unit:
        return _CONDITIONS[declared.base_name]
    if declared.base_name.endswith("_porosity"):
        return _CONDITIONS.get(declared.base_name, "0.5")
    units = [run[name].unit for run in runs for name in run.measured]
    basis = next(filter(None, map(basis_of, units)), None)
    unit = on_basis(declared.unit, basis) if basis else declared.unit
    return f"{placeholder(declared, declared.unit):.3g} {unit}".strip()


def typed_constants(model: Document) -> list[str]:
    """The names in the laws of a `[model]`, which is not read until they have units."""
    names: list[str] = []
    for key in ("isotherm", "binding", "equation"):
        text = str(model.get(key, ""))
        if key == "equation":
            text = text.partition("=")[2]
        if is_typed(text):
            names += re.findall(r"(?<![\w.\[])[^\W\d]\w*\b(?!\s*\()", text)
    arguments = re.findall(r"\w+", str(model.get("independent", "")))
    return [x for x in dict.fromkeys(names) if x not in _NO_CONSTANTS and x not in arguments]


def is_typed(law: str) -> bool:
    """Whether an isotherm or a rate law is written out, and not named."""
    return bool(set(law) & set("*/^(="))
