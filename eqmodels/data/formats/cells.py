"""What one cell holds: a number, a moment, a gap, or text."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from eqmodels.data import limits
from eqmodels.data.formats.unit_text import common_unit

# Workbooks and arrays hold true numbers, which have no decimal mark to guess.
Cell = str | float
NUMBER, TEXT, GAP, EMPTY = "n", "t", "g", " "

_DIGITS = r"(?:\d{1,3}(?:[ ']\d{3})+|\d{1,3}(?:[.,]\d{3})+(?=[.,])|\d+)(?:[.,]\d*)?|[.,]\d+"
_EXPONENT = r"[eEdD](?P<power>[-+]?\d{1,3})| ?[x×*·] ?10\^?(?P<tens>[-+]?\d{1,3})"
_WRITTEN = re.compile(
    rf"(?P<below><=?|≤)? ?(?P<sign>[-+])? ?(?P<digits>{_DIGITS})(?:{_EXPONENT})?(?P<minus>-)?"
    rf"(?: ?(?:±|\+/?-) ?(?P<spread>{_DIGITS}))? ?(?P<unit>[^\d\s.,:/+-].*)?",
    re.ASCII,
)
PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,2})?", re.ASCII)
_LIMIT = r"l\.?o\.?[dqr]\.?|[lm]?d\.?l\.?|m?rl|[pm]?ql|l[dq]|(?:the )?detection(?: limit)?"
UNDETECTED = re.compile(
    rf"(?:<|≤|below|under) ?(?:{_LIMIT})|lo[dq]|n\.? ?d\.?|b\.?d\.?(?:l\.?)?|b(?:lo?[dq]|ql)|"
    r"not detect\w*|non-?detect\w*|undetect\w*|n\.n\.",
    re.IGNORECASE,
)
_GAP = re.compile(
    r"n[./]?a\.?|nan|null|none|-+|—|\?|\.|[-+]?(?:inf(?:init[ey])?|∞)|#.*|err:\d+|>.*", re.I
)
CLOCK = re.compile(r"-?(\d{1,5}):([0-5]\d)(?::([0-5]\d))?(\.\d+)? ?(?:([ap])\.?m\.?)?", re.I)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    rf"(?P<date>\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}|\d\d?\.?[- ]{_MONTH}[- ]\d{{2,4}}|"
    rf"{_MONTH} \d\d?,? \d{{4}})(?:(?:T|,? +)(?P<clock>\d.*?) ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?)?",
    re.IGNORECASE,
)
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff]")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")


class Written(NamedTuple):
    """The parts of a number as it was typed."""

    digits: str
    negative: bool
    power: int
    below: bool
    spread: str
    unit: str


def tidy(text: str) -> str:
    """Text with one form for each character, and single spaces."""
    if text.isascii() and text.isprintable() and "  " not in text:
        return text.strip()
    text = re.sub("(?<=[0-9])[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda m: "^" + m[0].translate(_RAISED), text)
    text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", text))
    return " ".join(text.replace("−", "-").replace("–", "-").replace("’", "'").split())


def shown(cell: Cell) -> str:
    """A cell as text."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def written(text: str) -> Written | None:
    """The parts of `-1.5e3`, `<0,21`, `(0.4)` or `5.2 ± 0.3 mg/L`; None for anything else."""
    if len(text) > limits.CELL_LENGTH:
        return None
    bracketed = text.startswith("(") and text.endswith(")")
    match = _WRITTEN.fullmatch(text[1:-1] if bracketed else text)
    if not match:
        return None
    unit = common_unit(match["unit"]) if match["unit"] else ""
    minuses = (match["sign"] == "-") + bool(match["minus"]) + bracketed
    if unit is None or minuses > 1 or (bracketed and (match["below"] or unit)):
        return None
    power = int(match["power"] or match["tens"] or 0)
    below, spread = bool(match["below"]), match["spread"] or ""
    return Written(match["digits"], bool(minuses), power, below, spread, unit)


def is_moment(cell: Cell) -> bool:
    """Whether a cell holds a clock time or a date."""
    return (
        isinstance(cell, str)
        and len(cell) <= limits.CELL_LENGTH
        and bool(CLOCK.fullmatch(cell) or DATE.fullmatch(cell))
    )


def kind(cell: Cell) -> str:
    """NUMBER for anything that measures, GAP for a word that says it is missing, or else TEXT."""
    if not isinstance(cell, str):
        return NUMBER
    if not cell:
        return EMPTY
    if len(cell) > limits.CELL_LENGTH:
        return TEXT
    return NUMBER if PLAIN.fullmatch(cell) else _kind_of_text(cell)


@lru_cache(maxsize=1024)
def _kind_of_text(text: str) -> str:
    if written(text) or is_moment(text) or UNDETECTED.fullmatch(text):
        return NUMBER
    return GAP if _GAP.fullmatch(text) else TEXT


def kinds(cells: list[Cell]) -> str:
    """The kind of each cell of a row, one letter each."""
    return "".join(map(kind, cells))
