"""The Model page: the parts, the values, the curve and the equations."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from markupsafe import Markup

from eqmodels.app.bench.assembly import Assembly, has_own_times, span_key, span_of
from eqmodels.app.bench.state import State
from eqmodels.app.views.fields import Field, blame, menu, text_field
from eqmodels.app.views.parts import part_fields
from eqmodels.app.views.preview import Preview, preview
from eqmodels.app.views.simulators import Simulators
from eqmodels.app.views.values import Row, rows_of
from eqmodels.report import mathml
from eqmodels.report.blocks import Listing
from eqmodels.report.equation_sections import model_sections
from eqmodels.symbolic.model import Model

_STUDY_ADVICE = " Declare units under [model]"
_OUR_ADVICE = " Give each constant a value with its unit, below."
_POWER_ADVICE = (
    " Write a ratio like (c/c_ref) in the place of c. Then give c_ref a value like 1 mg/L, and"
    " do not fit it."
)
_LAWS = {"model:isotherm_text": "the isotherm", "model:binding_text": "the rate law"}


@dataclass
class ModelPage:
    """`problem` is one that belongs to no field."""

    parts: list[Field]
    rows: list[Row]
    another: Field
    view: list[Field]  # which run is shown, or how far the curve goes
    preview: Preview
    equations: list[Any]
    unused: list[str]
    problem: str


class ModelPages:
    """Makes the page. The curve is drawn once for each state, however often the page is."""

    def __init__(self) -> None:
        self._simulators = Simulators()
        self._last: tuple[Assembly, Preview] | None = None
        self._problem = ""
        self._cause = ""  # the field whose edit brought that problem

    def page(self, state: State, assembly: Assembly, is_sliding: bool) -> ModelPage:
        """While a slider moves the curve is a draft, and it is checked once that is let go."""
        if self._last is None or self._last[0] is not assembly or self._last[1].is_draft:
            self._last = assembly, preview(state, assembly, self._simulators, is_sliding)
        drawn = self._last[1]
        parts, rows, view = part_fields(state), rows_of(state, assembly), _view(state, assembly)
        problem = assembly.problem or drawn.problem
        problem = _with_our_advice(problem)
        if problem != self._problem:
            self._problem, self._cause = problem, state.last_edited
        fields = _suspects(self._cause, problem, parts, rows, view)
        cause = fields[0].key if len(fields) == 1 else self._cause
        return ModelPage(
            parts,
            rows,
            text_field(state, "add", "Another value", "", "like molar_mass = 207.2 g/mol"),
            view,
            drawn,
            [] if assembly.model is None else _equations(assembly.model, assembly.model.name),
            assembly.unused,
            blame(cause, problem, fields),
        )


def _with_our_advice(problem: str) -> str:
    if found := re.match(r".* must be dimensionless, but c is [^.]*\.", problem):
        return found[0] + _POWER_ADVICE
    if _STUDY_ADVICE in problem:
        return problem.partition(_STUDY_ADVICE)[0] + _OUR_ADVICE
    return problem


def _suspects(
    cause: str, problem: str, parts: list[Field], rows: list[Row], view: list[Field]
) -> list[Field]:
    """A typed law's fault belongs to the law, unless it names the value that was just given."""
    names_value = cause.startswith("value:") and cause[6:] in re.findall(r"\w+", problem)
    laws = [x for x in parts if x.key in _LAWS and _LAWS[x.key] in problem.lower()]
    if laws and (not names_value or problem.endswith(_POWER_ADVICE)):
        return laws[:1]
    return [*(row.field for row in rows), *parts, *view]


def _view(state: State, assembly: Assembly) -> list[Field]:
    model = assembly.model
    if len(assembly.runs) > 1:
        names = [(str(place), run.name) for place, run in assembly.runs.items()]
        return [menu("shown", "Run shown", str(assembly.shown), names)]
    if assembly.runs or model is None or not model.independent:
        return []
    if model.is_dynamic and has_own_times(state.document):
        return []
    return [text_field(state, f"span:{span_key(model)}", "Draw up to", span_of(state, model))]


@lru_cache(maxsize=16)
def _equations(model: Model, _: str) -> list[Any]:
    """The report's sentences and listings. Equal models of other names have other words."""
    (section,) = model_sections(model)
    blocks: list[Any] = []
    for block in section.blocks:
        if isinstance(block, Listing):
            rows: list[tuple[str, Markup]] = [(x, mathml.statement(part)) for x, part in block.rows]
            blocks.append((block.title, rows))
        else:
            blocks.append(block)
    return [*blocks, f"Source: {model.citation}."] if model.citation else blocks
