"""Pressures that are not absolute, and so cannot stand for an isotherm's concentration."""

import re

from eqmodels.data.formats.unit_text import measures
from eqmodels.data.tables.headers import Header
from eqmodels.symbolic.spelling import GAUGE, GAUGE_ADVICE

_GAUGE = re.compile(rf"(?<![a-z]){GAUGE}(?![a-z])|gauge[ _]press|press\w*\W+gauge", re.I)
_RELATIVE = re.compile(r"\bp ?/ ?p[ _]?(?:[0o°º₀⁰s]|sat)(?![a-z])|rel\w*\.?[ _]press", re.I)


def is_gauge(header: Header) -> bool:
    """Whether a column's pressures are counted from the atmosphere's."""
    if not header.unit:
        return bool(_GAUGE.search(header.text))
    # "Relative pressure (bar)" is no ratio, and "MPAG (mg/L)" is a solute.
    is_said = _GAUGE.search(header.text) or _RELATIVE.search(header.text)
    return bool(is_said) and measures(header.unit) == "pressure"


def pressure_problem(header: Header) -> str:
    """The cause and the fix, if a column holds such a pressure."""
    if is_gauge(header):
        return f"{header} is a gauge pressure, and must be made absolute. {GAUGE_ADVICE}"
    if _RELATIVE.search(header.text) and measures(header.unit or "") == "ratio":
        return (
            f"{header} is a relative pressure, and the library's isotherms need an absolute one. "
            "Multiply it by the saturation pressure, and head it like 'P (kPa)'. For a model of "
            "your own in P/P0, name it as concentration in columns, and set units = "
            f'{{ concentration = "{header.unit or 1}" }}.'
        )
    return ""
