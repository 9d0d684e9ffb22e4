"""The fields of a form, and which of them a message belongs beside."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from eqmodels.app.bench.state import State
from eqmodels.app.bench.suggestions import library_declaration
from eqmodels.data.toml_text import as_toml
from eqmodels.symbolic.basis import Basis
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.units import parse_quantity, parse_unit
from eqmodels.symbolic.values import si_value

Options = Sequence[tuple[str, str]]  # of a menu: each value with its words


@dataclass
class Field:
    """With `groups` it is a menu, and with `is_ticked` a tick box. Otherwise it takes text."""

    key: str
    label: str
    text: str = ""
    placeholder: str = ""
    groups: Sequence[tuple[str, Options]] = ()
    is_ticked: bool | None = None
    is_locked: bool = False
    is_wide: bool = False
    message: str = ""


def text_field(state: State, key: str, label: str, value: Any, placeholder: str = "") -> Field:
    """It shows the text that was last refused, if any. A table or a series cannot be typed."""
    text, message = state.refused.get(key, (as_text(value), ""))
    is_locked = isinstance(value, dict | list)
    return Field(key, label, text, placeholder, is_locked=is_locked, message=message)


def menu(key: str, label: str, value: Any, options: Options) -> Field:
    """A value that is not among the options, as from an opened study, is added to them."""
    return grouped_menu(key, label, value, [("", options)])


def grouped_menu(key: str, label: str, value: Any, groups: Sequence[tuple[str, Options]]) -> Field:
    """A menu with headings."""
    text = as_text(value)
    if not any(text == option for _, options in groups for option, _ in options):
        groups = [("", [(text, text)]), *groups]
    return Field(key, label, text, groups=groups)


def as_text(value: Any) -> str:
    """A study's value as it would be typed."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else as_toml(value)


def capitalised(words: str) -> str:
    """With a capital first letter, and the others as they are."""
    return "pH" if words == "pH" else words[:1].upper() + words[1:]


def check_condition(field: Field, name: str) -> None:
    """Give the field a message unless its text is a quantity, of the kind that its name says."""
    if not field.text or field.is_locked or field.message:
        return
    declared = library_declaration(name)
    try:
        quantity = parse_quantity(field.text)
        # Solute may be counted in other ways, which only the whole study settles.
        if declared and (not quantity.unit or not parse_unit(declared.unit).solute_power):
            si_value(quantity, declared, Basis())
    except InputError as error:
        field.message = str(error)


def blame(last_edited: str, problem: str, fields: Sequence[Field]) -> str:
    """Put the problem beside the field that it names, or else the one edited last.

    Returns the problem if it belongs to none, and otherwise no text.
    """
    if not problem:
        return ""
    filled = [field for field in fields if field.text and not field.is_locked]
    named = {}
    for field in filled:
        name = re.escape(field.key.rpartition(":")[2])
        if not name.isdecimal() and (found := re.search(rf"(?<![\w']){name}(?!\w)", problem)):
            named[field.key] = found.start()
    key = last_edited
    if named and key not in named and not key.startswith(("model:", "role:", "unit:", "option:")):
        key = min(named, key=lambda each: named[each])
    for field in fields:
        if field.key == key:
            field.message = field.message or re.sub(r"^\[\w+\]( \S+)?: ", "", problem)
            return ""
    return problem
