"""Putting the text of one field into the state. A field is named like `condition:0:flow`.

Wrong values are stored like any other, so that none is lost. The page then says what is wrong.
"""

import re
from typing import Any

from eqmodels.app.bench import run_edits
from eqmodels.app.bench.assembly import Assembly
from eqmodels.app.bench.run_edits import assignment_in, put
from eqmodels.app.bench.state import State
from eqmodels.app.bench.suggestions import (
    is_condition,
    library_declaration,
    suggested,
    typed_constants,
)
from eqmodels.library import catalogue
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.symbols import split_name

_PARTS = ("transport", "inlet", "bath", "film", "particle", "shape", "binding", "isotherm")
_COLUMN_ONLY = ("transport", "inlet")
_OWN_FORMULA = {"equation": "y = intercept + slope*x", "independent": ["x"]}


def edit(state: State, before: Assembly, field: str, text: str) -> None:
    """Raise `InputError` only where the text has no place to be stored."""
    section, _, name = field.partition(":")
    state.last_edited = field
    if section in run_edits.SECTIONS:
        run_edits.edit(state, section, name, text)
    elif section == "model":
        _edit_model(state, before, name, text)
    elif section in ("value", "slider"):
        _edit_value(state, before, name, text, section == "slider")
    elif section == "add":
        _edit_value(state, before, *assignment_in(text), is_slid=False)
    elif section == "estimate":
        _edit_estimate(state, before, name, bool(text))
    elif section == "fit" and name in ("weighting", "errors"):
        put(state.document["fit"], name, text)
    elif field == "fit:profile":
        put(state.document["fit"], name, True if text else "")
    elif section == "rival" and name in catalogue.names():
        rivals = [x for x in state.document["fit"].get("compare", []) if x != name]
        put(state.document["fit"], "compare", [*rivals, name] if text else rivals)
    elif section == "mechanisms":
        state.with_mechanisms = bool(text)
    elif section == "shown" and text.isdecimal():
        state.shown_run = int(text)
    elif section in ("span", "design", "pair"):
        put({"span": state.spans, "design": state.design, "pair": state.pair}[section], name, text)
    else:
        raise InputError("There is no such field. Reload the page.")


def _edit_model(state: State, before: Assembly, key: str, text: str) -> None:
    state.has_chosen_model, state.is_as_opened = True, False
    model = state.document["model"]
    key = key.removesuffix("_text")  # a law has a menu, and a field to type it in
    if key == "kind":
        model = state.document["model"] = _of_kind(model, text)
    elif key == "components":
        put(state.document, key, re.findall(r"[^,\s]+", text))
    elif key == "independent":
        put(model, key, re.findall(r"[^,\s]+", text))
    elif key == "film":
        put(model, key, True if text else "")
    elif key in (*_PARTS, "name", "equation"):
        put(model, key, text)
    else:
        raise InputError("There is no such field. Reload the page.")
    if key in ("kind", "name"):  # the rivals of one kind of model do not suit another
        state.document["fit"].pop("compare", None)

    # A typed law takes its units from its values, and the library knows some by name.
    for name in typed_constants(model):
        known = library_declaration(name)
        if known and known.typical and name not in state.document["parameters"]:
            _edit_value(state, before, name, suggested(known, list(before.runs.values())), False)


def _of_kind(model: dict[str, Any], kind: str) -> dict[str, Any]:
    """A model of another kind, with the parts of this one that it can use."""
    isotherm = {key: model[key] for key in ("isotherm", "mixture", "units") if key in model}
    if kind == "isotherm":
        return {"isotherm": "langmuir"} | isotherm
    if kind == "name":
        return {"name": "thomas"}
    if kind == "equation":
        return dict(_OWN_FORMULA)
    shared = [key for key in _PARTS if key not in (*_COLUMN_ONLY, "bath")]
    return {"reactor": kind} | {key: model[key] for key in shared if key in model} | isotherm


def _edit_value(state: State, before: Assembly, name: str, text: str, is_slid: bool) -> None:
    values = state.document["parameters"]
    state.assumed.discard(name)
    if is_slid:
        state.last_edited = f"value:{name}"
        earlier = before.stated.get(name, before.stated.get(split_name(name)[0]))
        state.centres.setdefault(name, before.suggestions.get(name, earlier))
    else:
        state.centres.pop(name, None)

    # A constant without a value is estimated. Its first value is a start, so it still is.
    declared = before.declared.get(name)
    if declared is None:
        is_open = name in typed_constants(state.document["model"])
    else:
        is_open = name in before.suggestions and not is_condition(declared)
    if is_open and name not in values:
        state.document["fit"].setdefault("estimate", {}).setdefault(name, {})
    put(values, name, run_edits.number_or_text(text))


def _edit_estimate(state: State, before: Assembly, name: str, is_wanted: bool) -> None:
    estimate = state.document["fit"].setdefault("estimate", {})
    base_name = split_name(name)[0]
    if base_name != name and base_name in estimate:  # it stood for every component's
        options = estimate.pop(base_name)
        for each in before.declared:
            if split_name(each)[0] == base_name:
                estimate.setdefault(each, dict(options))
    if is_wanted:
        estimate.setdefault(name, {})
        return
    estimate.pop(name, None)
    declared = before.declared.get(name)
    if declared and name in before.suggestions and not is_condition(declared):
        state.document["parameters"][name] = run_edits.number_or_text(before.suggestions[name])
