"""Values as a study file writes them, for messages and for new studies."""

import re
from collections.abc import Mapping
from typing import Any


def as_toml(value: Any) -> str:
    """One value, on one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(assignments(value)) + " }" if value else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return str(value)
    escaped = re.sub(r'["\\]', r"\\\g<0>", str(value))
    return '"' + re.sub(r"[\x00-\x1f\x7f]", lambda m: f"\\u{ord(m[0]):04x}", escaped) + '"'


def comment(text: str) -> str:
    """One line of comment, whatever the text holds."""
    return "# " + "".join(mark if mark.isprintable() else " " for mark in text)


def assignments(table: Mapping[str, Any]) -> list[str]:
    """`key = value` for each entry."""
    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', str(key)) else as_toml(key)} = {as_toml(value)}"
        for key, value in table.items()
    ]
