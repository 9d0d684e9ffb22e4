"""How each run's file is read. The work is kept, since a page is drawn again after every edit."""

import json
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from eqmodels.app.bench.state import Document, State
from eqmodels.data import limits
from eqmodels.data.meaning.interpretation import Candidate, candidates_in, tables_in
from eqmodels.data.options import Options
from eqmodels.data.read import read_one
from eqmodels.data.runs.run import Run
from eqmodels.data.tables.layout import Table
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.study.hints import QUANTITY
from eqmodels.study.runs import plain_source
from eqmodels.study.table import Table as StudyTable
from eqmodels.symbolic.errors import InputError


@dataclass(frozen=True)
class Reading:
    """As much as could be made of a file. Without a `run`, `problem` says why."""

    table: Table | None = None
    candidates: tuple[Candidate, ...] = ()
    run: Run | None = None
    warnings: tuple[str, ...] = ()
    problem: str = ""


def reading_of(state: State, run: Document) -> Reading:
    """The reading of one `[[runs]]` table."""
    if run["file"] not in state.files:
        return Reading(problem=f"The study needs the file {run['file']}. Drop it on this page.")
    table = {key: value for key, value in run.items() if key not in ("left_out", "steps")}
    return _read(state.files[run["file"]], json.dumps(table, default=str), tuple(state.components))


@lru_cache(maxsize=limits.RUNS + 10)
def _read(path: Path, stated: str, components: tuple[str, ...]) -> Reading:
    entries = json.loads(stated)
    table: Table | None = None
    candidates: tuple[Candidate, ...] = ()
    try:
        with held_warnings() as warnings:
            source = plain_source(StudyTable(entries, "[[runs]]"), path.parent, components)
            conditions = plain_conditions(entries.get("parameters", {}))
            options = Options(**source.options, parameters=conditions, takes_first_note=True)
            tables = tables_in(path, options)
            table = tables[0]
            candidates = tuple(candidates_in(tables, options))
            if len(candidates) > 1:
                read_one(path, options)  # refuses, with the choices
            table = candidates[0].table
            run, remarks = candidates[0].build()
    except InputError as error:
        return Reading(table, candidates, problem=str(error).removeprefix("[[runs]]: "))
    return Reading(table, candidates, run, (*remarks.caveats, *warnings))


def plain_conditions(conditions: Document) -> Document:
    """The reader needs no formula or series, which only a model can make sense of."""
    plain = {}
    for name, value in conditions.items():
        if isinstance(value, int | float) or (isinstance(value, str) and QUANTITY.match(value)):
            plain[name] = value
    return plain
