"""Conditions that are written in words: above a run's columns, in a sheet's name, or in a title."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from eqmodels.data import limits
from eqmodels.data.formats.cells import shown
from eqmodels.data.formats.unit_text import common_unit, measures
from eqmodels.data.meaning.spreading import Assignment
from eqmodels.data.tables.headers import describe
from eqmodels.data.tables.layout import Table
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import parse_quantity

# Not part of a name, a range or a power; and not "1,000", which may be one or a thousand.
_NUMBER = r"(?<![\w.^-])(?<!\d,)(?!\d+,\d{3}\b)(\d+(?:[.,]\d+)?)"
_QUANTITY = re.compile(rf"{_NUMBER} ?(?=([^\W\d][^,;:()=]*|°[^,;:()=]*))")
_PH = re.compile(r"(?<![A-Za-z])pH ?[=:]? ?(\d\d?(?:[.,]\d+)?)(?![\d-])")
_UNIT_FIRST = re.compile(r"\(([^()]+)\) ?[:=]? ?(\d[\d.,]*)$")  # "Flow (mL/min): 5"
_NO_NAME = re.compile(r"(?:(?:run|col|column|test|exp|bed|port)\.? ?\w?)? ?(?:at|@)?", re.I)
_NAMED = ("flow", "length", "diameter", "sorbent_mass", "dose")
_BARE = {"length": "length", "mass": "sorbent_mass", "concentration": "feed"}
_TITLES = 50  # an instrument may write thousands of lines above its table


class Stated(NamedTuple):
    """A condition, and the words that state it. A guess rests on its unit alone."""

    name: str
    value: str
    text: str
    is_guess: bool = False


def conditions_in(text: str) -> list[Stated]:
    """The conditions in words like `Q = 5 mL/min, Z = 10 cm`, `pH 3` or `298 K`."""
    text = text[: limits.CELL_LENGTH]
    found = [Stated("pH", each.replace(",", "."), text) for each in _PH.findall(text)]
    words = _PH.sub(";", _UNIT_FIRST.sub(r"\2 \1", text)).replace("_", " ").replace(" per ", "/")
    start = 0
    for match in _QUANTITY.finditer(words):
        after = match[2].split()
        # The longest unit first, or "5 mg L-1" would be a mass.
        for written in (" ".join(after[:count]) for count in (2, 1)):
            if unit := ("°C" if written in ("C", "oC", "° C") else common_unit(written)):
                label = re.split(r"[,;(]", words[start : match.start()])[-1].strip(" =:")
                value = f"{match[1].replace(',', '.')} {unit}"
                name, is_guess = _name(label, value, unit)
                is_guess = is_guess or (written == "C" and not label)  # "1C" may name a sample
                found += [Stated(name, value, text, is_guess)] if name else []
                start = match.end() + len(written)
                break
    return found


def _name(label: str, value: str, unit: str) -> tuple[str, bool]:
    """The condition that a label and a unit stand for, if any, and whether that is a guess."""
    measure = measures(unit)
    last = label.rpartition(" ")[2]
    for words in (label, last) if len(last) <= 2 else (label,):  # "Run 1 Z = 5 cm"
        header = describe(0, words, unit)
        if measure == "temperature" and re.fullmatch(r"t|temp\.?|temperature", words, re.I):
            return "temperature", False
        if header.named and not header.qualifier and header.role in (*_NAMED, "feed", "initial"):
            return header.role if header.role in _NAMED else "feed", False
    if not _NO_NAME.fullmatch(label):
        return "", False
    if measure == "temperature":  # "500 °C" is where a biochar was made
        return "temperature" if parse_quantity(value).to("K") < 374 else "", False
    return ("flow", False) if measure == "flow" else (_BARE.get(measure, ""), True)


def of_run(table: Table, assignment: Assignment) -> list[Stated]:
    """What a run's sheet and the headings of its columns state."""
    headers = [header for each in assignment.values() for header in each]
    texts = [table.grid.form.get("sheet", "")]
    texts += [text for header in headers for text in (header.group, header.qualifier)]
    texts.append(written_above(table, assignment))
    found = [each for text in dict.fromkeys(texts) for each in conditions_in(text)]
    return _for_kind(found, assignment)


def written_above(table: Table, assignment: Assignment) -> str:
    """The run's cell in a row such as `298 K, , 318 K`, which looks like numbers and not labels."""
    indices = [header.index for each in assignment.values() for header in each]
    own = _row_of_headings(table)[min(indices) : max(indices) + 1]
    return next((text for text in reversed(own) if text), "")


def _row_of_headings(table: Table) -> list[str]:
    if not table.title_lines:
        return []
    row = [shown(cell) for cell in table.grid.rows[table.title_lines[-1]]]
    filled = [text for text in row if text]
    return row if len(filled) > 1 and all(map(conditions_in, filled)) else []


def _for_kind(found: list[Stated], assignment: Assignment) -> list[Stated]:
    """C0 is a column's feed, and a flask's initial concentration. A flask has no depth."""
    if any("outlet" in name for name in assignment):
        return found
    return [
        each._replace(name="initial_concentration") if each.name == "feed" else each
        for each in found
        if not each.is_guess
        or each.name in ("temperature", "sorbent_mass")
        or (each.name == "feed" and "time" in assignment and not each.value.endswith(" g/L"))
    ]


def taken(by_run: Sequence[list[Stated]]) -> list[list[Stated]]:
    """Each run's conditions, if it states one value. A guess must also tell all the runs apart."""
    single = [
        {x.name: x for x in own if len({y.value for y in own if y.name == x.name}) == 1}
        for own in by_run
    ]

    def is_varied(name: str) -> bool:
        values = {own[name].value if name in own else None for own in single}
        return len(values) > 1 and None not in values

    return [[x for x in own.values() if not x.is_guess or is_varied(x.name)] for own in single]


def contradictions(
    table: Table, assignment: Assignment, given: Mapping[str, Any], guesses: Sequence[Stated]
) -> Iterator[str]:
    """A caveat for each condition that the file states otherwise than it is `given`."""
    own = [each for each in of_run(table, assignment) if not each.is_guess] + list(guesses)
    lines = table.title_lines[-_TITLES : -1 if _row_of_headings(table) else None]
    titles = [" ".join(map(shown, table.grid.rows[line])).strip() for line in lines]
    general = _for_kind([each for text in titles for each in conditions_in(text)], assignment)
    for name, value in given.items():
        said = [each for each in own if each.name == name]
        said = said or [each for each in general if each.name == name and not each.is_guess]
        if said and all(_differ(each.value, value) for each in said):
            yield (
                f"The file says {said[0].text[:60]!r}, but {name} is given as {value}, which is "
                "used. Correct it, or give each run its own in a table of conditions."
            )


def is_measured(name: str, table: Table, assignment: Assignment) -> bool:
    """Whether the table's own columns or rows give a condition, so that no heading need."""
    is_sampled = name == "feed" and bool(table.influent)
    return is_sampled or any(split_name(each)[0] == name for each in assignment)


def _differ(written: str, given: Any) -> bool:
    try:
        value, unit = parse_quantity(written)
        return not math.isclose(value, parse_quantity(given).to(unit), rel_tol=0.01)
    except UnitError:  # a series, a formula, or another basis
        return False
