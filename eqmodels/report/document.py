"""One HTML file that holds its own figures and equations, and needs no network."""

import base64
import re
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from markupsafe import Markup

from eqmodels import __version__
from eqmodels.report import mathml
from eqmodels.report.blocks import Listing, Named, Picture, Section, Table, is_number, shown
from eqmodels.report.drawing import WIDTH
from eqmodels.report.figures import rendered
from eqmodels.report.readable import typeset
from eqmodels.report.sections import sections_of
from eqmodels.symbolic.errors import EqmodelsError, InputError
from eqmodels.symbolic.files import write_atomically

_NUMERIC = re.compile(r"(?:[-+<(]?[\d.∞][-+\d.e∞)]*(?: (?:±|to) [-+\d.e∞)]+)?|not determined)?")
_MOST_LISTED = 100  # rows of a folded table that a narrow screen shows as lists; more scroll
# As text, labels are drawn by the browser, which has the glyphs of every script.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "eqmodels", "svg.image_inline": True}


def write_report(path: str | Path, *results: Any, title: str = "Report") -> None:
    """Write the results as one HTML file: conclusions and warnings first, and the methods last.

    Parameters
    ----------
    path : path
        The file, which is replaced whole or not at all.
    *results
        Each an analysis, campaign, run, set of measures, fit, ranking, profile, design, simulation,
        model, comparison, derivation, DataFrame, plot or paragraph; or a mapping of headings to
        those.
    title : str, optional
        The heading.

    Returns
    -------
    None
        The report is in the file.

    Raises
    ------
    InputError
        If a result is of another kind, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     eq.write_report(f"{folder}/model.html", lib.langmuir, title="A model")
    ...     "Equations of Langmuir" in pathlib.Path(folder, "model.html").read_text("utf-8")
    True
    """
    if not results or not isinstance(path, str | PathLike):
        raise InputError("Give a path and then results, like eq.write_report('fit.html', fit).")
    found = sections_of(results)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("eqmodels.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html.jinja").render(
        title=title,
        version=__version__,
        sections=[(each.title, [_prepared(block) for block in each.blocks]) for each in found],
        conclusions=[
            typeset(x) for x in dict.fromkeys(x for each in found for x in each.conclusions)
        ],
        warnings=_warnings(found, are_minor=False),
        minor_warnings=_warnings(found, are_minor=True),
        methods=list(dict.fromkeys(text for each in found for text in each.methods)),
        citations=_citations(found),
    )
    write_atomically(path, page.encode(errors="replace"))


def _warnings(found: list[Section], are_minor: bool) -> list[tuple[int, str, str]]:
    """With the number and title of its section. A ranking repeats those of its best fit."""
    every = [
        (i, x.title, text)
        for i, x in enumerate(found, 1)
        for text in dict.fromkeys(x.warnings)
        if x.is_minor == are_minor
    ]
    own = {text for _, title, text in every if title.startswith("Fit of")}
    return [row for row in every if row[2].partition(": ")[2] not in own]


def _citations(found: list[Section]) -> list[str]:
    """One entry for each source, with all the places in it that are cited."""
    places: dict[str, dict[str, None]] = {}
    for citation in (c for each in found for text in each.citations for c in text.split("; ") if c):
        marks = [
            citation.find(mark) for mark in (", eq", ", section", ", Table") if mark in citation
        ]
        cut = min(marks, default=len(citation))
        places.setdefault(citation[:cut], {})[citation[cut + 2 :]] = None
    return [": ".join(filter(None, [k, "; ".join(filter(None, x))])) for k, x in places.items()]


def _prepared(block: Any) -> dict[str, Any]:
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Picture):
        return _picture(block)
    if isinstance(block, Listing):
        rows = [(words, mathml.statement(part)) for words, part in block.rows]
        return {
            "kind": "proof" if block.is_proof else "listing",
            "title": block.title,
            "rows": rows,
        }
    return {"kind": "text", "text": block}


def _table(table: Table) -> dict[str, Any]:
    columns: list[tuple[str, bool, list[Any]]] = []
    if table.readable is None:
        for name, values in table.flat.head(Table.MOST_SHOWN).items():
            columns.append((str(name), any(map(is_number, values)), [shown(x) for x in values]))
    else:
        for name, values in table.readable.items():
            is_numeric = all(_NUMERIC.fullmatch(str(x)) for x in values)
            columns.append((typeset(str(name)), is_numeric, [_cell(x) for x in values]))
    filled = [column for column in columns if any(column[2])] or columns
    cells = [[(x, name, is_numeric) for x in values] for name, is_numeric, values in filled]
    return {
        "kind": "table",
        "name": table.name,
        "is_folded": table.is_folded,
        "may_be_listed": not table.is_folded or len(table.frame) <= _MOST_LISTED,
        "headers": [(name, is_numeric) for name, is_numeric, _ in filled],
        "rows": list(zip(*cells, strict=True)),
        "left_out": max(len(table.frame) - Table.MOST_SHOWN, 0),
    }


def _cell(cell: Any) -> Any:
    if isinstance(cell, Named) and cell.latex and not cell.words.endswith(f" {cell.latex}"):
        return Markup("<span>{} {}</span>").format(cell.words, mathml.typeset(cell.latex))
    return typeset(str(cell))


def _picture(picture: Picture) -> dict[str, Any]:
    """A figure that cannot be drawn leaves its reason, and does not cost the whole report."""
    try:
        with matplotlib.rc_context(_SVG):
            svg = rendered(picture, WIDTH, format="svg", dpi=150, metadata={"Date": None})
    except EqmodelsError as error:
        return {"kind": "text", "text": f"A figure is left out ({picture.caption}) {error}"}
    return {"kind": "picture", "caption": picture.caption, "data": base64.b64encode(svg).decode()}
