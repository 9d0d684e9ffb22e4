"""Between the text of a study file and the tables that the workbench edits."""

import copy
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from eqmodels.app.bench.state import Document, empty_document
from eqmodels.data import limits
from eqmodels.data.toml_text import assignments
from eqmodels.library import catalogue
from eqmodels.solvers.estimation.objective.unknowns import options_by_name
from eqmodels.study.document import read_document
from eqmodels.study.table import Table, shown
from eqmodels.symbolic.errors import StudyError
from eqmodels.symbolic.symbols import join_name
from eqmodels.symbolic.units import parse_quantity

_TABLES = ("model", "process", "parameters", "tables", "output", "fit", "optimize")
_LISTS = ("layers", "steps", "runs")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)", re.IGNORECASE)
_LONGEST_NAME = 60  # characters, each of up to four bytes


def bare_name(path: str) -> str:
    """The last part of a path, as a name that is a plain file's on every system."""
    name = re.split(r"[/\\]", path)[-1][-_LONGEST_NAME:]
    name = "".join(x if x.isprintable() and x not in '<>:"|?*' else "_" for x in name)
    name = name.strip(". ") or "data"
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name


def with_paths(document: Document, path_of: Callable[[str], str]) -> Document:
    """A copy in which each file is named as `path_of` says. No other key of ours names a file."""
    changed = copy.deepcopy(document)
    for run in changed.get("runs", []):
        run["file"] = path_of(run["file"])
    if "solutes" in changed:
        changed["solutes"] = path_of(changed["solutes"])
    return changed


def file_names(document: Document) -> list[str]:
    """The files that a study reads."""
    names = [run["file"] for run in document.get("runs", [])]
    if "solutes" in document:
        names.append(document["solutes"])
    return list(dict.fromkeys(names))


def study_text(document: Document) -> str:
    """The study file."""
    top = {key: x for key, x in document.items() if key not in (*_TABLES, *_LISTS)}
    lines = assignments(top)
    for key in ("model", "process", "parameters", "tables", *_LISTS, "output", "fit", "optimize"):
        if key in _LISTS:
            for table in document.get(key, []):
                lines += ["", f"[[{key}]]", *assignments(table)]
        elif document.get(key):
            table = dict(document[key])
            estimate = table.pop("estimate", None) if key == "fit" else None
            lines += ["", f"[{key}]", *assignments(table)] if table else []
            lines += ["", "[fit.estimate]", *assignments(estimate)] if estimate else []
    return "\n".join(lines) + "\n"


def opened(path: Path) -> Document:
    """The tables of a study from outside. Its paths become bare names, to be found among uploads.

    Only their shape is checked here, so that a wrong value can be corrected in its field.
    """
    top = read_document(path)
    for key in _TABLES:
        top.table(key)
    for key in _LISTS:
        top.tables(key)
    top.texts("components")
    top.get("solutes", str)
    top.get("title", str)
    _refuse_other_studies(top.table("fit"))
    limits.check("The study", len(top.tables("runs")), limits.RUNS, "runs")

    document: Document = {**empty_document(), "model": {}, **top.entries}
    document["parameters"] = _by_full_name(document["parameters"])
    document["runs"] = [_run(table) for table in top.tables("runs")]
    _move_starts(document)
    paths = file_names(document)
    if len(set(map(bare_name, paths))) < len(paths):
        raise StudyError("Two of its files have the same name in different folders. Rename one.")
    return with_paths(document, bare_name)


def _refuse_other_studies(fit: Table) -> None:
    others = fit.texts("together_with")
    others += [name for name in fit.texts("compare") if name not in catalogue.names()]
    if others:
        raise fit.refuse(
            f"{shown(others[0])} is no library model, and the workbench reads no other study. "
            "Remove it, or fit this study with `eqmodels fit`."
        )


def _run(table: Table) -> Document:
    """With the feed among the other conditions."""
    if not table.get("file", str):
        raise table.refuse('Name the data, like file = "run.csv".')
    for key in ("columns", "units", "where"):
        table.table(key)
    run = dict(table.entries)
    conditions = dict(table.table("parameters").entries)
    if "feed" in run and "feed" not in conditions:
        conditions["feed"] = run.pop("feed")
    if conditions:
        run["parameters"] = _by_full_name(conditions)
    return run


def _by_full_name(values: Mapping[str, Any]) -> dict[str, Any]:
    """`q_max = { Pb = x }` as `q_max[Pb] = x`, so that each field has one key."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, dict) and not value.keys() & {"times", "values"}:
            flat |= {join_name(name, component): x for component, x in value.items()}
        else:
            flat[name] = value
    return flat


def _move_starts(document: Document) -> None:
    """To a fit, an estimate's value under `[parameters]` is its start. The sliders set that one."""
    if not document["fit"].get("estimate"):
        document["fit"].pop("estimate", None)
        return
    estimate = options_by_name(document["fit"]["estimate"])
    for name, options in estimate.items():
        if "start" not in options:
            continue
        number, unit = parse_quantity(options.pop("start"))
        others = [parse_quantity(options[key]).unit for key in ("lower", "upper") if key in options]
        unit = unit or options.get("unit") or next(filter(None, others), "")
        document["parameters"][name] = f"{number!r} {unit}" if unit else number
    document["fit"]["estimate"] = estimate
