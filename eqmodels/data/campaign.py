"""Reading a campaign: many files, sheets or groups of rows, with a table of their conditions."""

import os
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from eqmodels.data.meaning.condition_table import Row, matching, naming_columns, read_rows
from eqmodels.data.meaning.interpretation import Candidate, candidates_in, tables_in
from eqmodels.data.options import Options
from eqmodels.data.read import built
from eqmodels.data.runs.run import Run
from eqmodels.symbolic.errors import DataError, ModelWarning, suggestion


@dataclass(frozen=True)
class Entry:
    """A run, with its file and the options that read it from there."""

    source: Any
    candidate: Candidate
    run: Run


def read_runs(sources: Any, conditions: Any = None, **options: Any) -> list[Run]:
    """Every run in one file or in several, each with its own conditions.

    Parameters
    ----------
    sources : path or sequence of paths
        The data. Each sheet, group of rows or block of columns is a run.
    conditions : path or DataFrame, optional
        A table with a row for each run. One column names its file, sheet or group, and the others,
        like `flow (mL/min)`, hold its conditions.
    **options
        Those of `read`, for all the runs. The table takes precedence.

    Returns
    -------
    list of Run

    Raises
    ------
    DataError
        If a file cannot be read, or the table names none of the runs or one of them twice.

    Examples
    --------
    >>> runs = eq.read_runs(["examples/data/isotherm.csv", "examples/data/kinetics.csv"])
    >>> [run.kind for run in runs]
    ['isotherm', 'kinetics']
    """
    known = [each.name for each in fields(Options)]
    for name in options.keys() - set(known):
        raise DataError(f"The reader has no option {name!r}. {suggestion(name, known)}")
    listed = list(sources) if isinstance(sources, list | tuple) else [sources]
    return [entry.run for entry in read_entries(listed, conditions, Options(**options))]


def read_entries(sources: Sequence[Any], conditions: Any, options: Options) -> list[Entry]:
    """The runs of `read_runs`, with where each came from."""
    rows = [] if conditions is None else read_rows(conditions)
    if _is_path(conditions):  # a pattern such as data/* takes the table in too
        sources = [x for x in sources if not (_is_path(x) and _is_same(x, conditions))]
    if not sources:
        raise DataError("Name at least one file of data.")
    file_columns = naming_columns(rows, [name for x in sources for name in _file_names(x)])
    found = []
    for source in sources:
        # A file's own row may say how to read it, so it is applied before the runs are found.
        own = matching(rows, file_columns, _file_names(source))
        stated = own[0].applied(options) if len(own) == 1 else options
        found += [(source, each) for each in candidates_in(tables_in(source, stated), stated)]
    names = [[*_file_names(source), *candidate.names] for source, candidate in found]
    columns = naming_columns(rows, [name for each in names for name in each])
    if rows and not columns:
        raise DataError(
            "The table of conditions names none of the runs. Give it a column with each run's "
            f"file, sheet or group, like {names[0][0] if names[0] else 'a.csv'!r}."
        )
    entries, used = [], []
    for (source, candidate), own_names in zip(found, names, strict=True):
        own = matching(rows, columns, own_names)
        entries.append(_entry(source, candidate, own, columns))
        used += own
        if rows and not own:
            _warn(f"{entries[-1].run.name} has no row in the table of conditions.")
    for row in rows:
        if row not in used:
            _warn(f"{row.place} names no run that was read: {', '.join(row.labels.values())}.")
    return _named_apart(entries)


def _entry(source: Any, candidate: Candidate, rows: list[Row], columns: list[str]) -> Entry:
    stated = Counter(name for row in rows for name in row.parameters)
    if twice := [name for name, count in stated.items() if count > 1]:
        raise DataError(
            f"{rows[0].place} and {rows[1].place} both give {twice[0]} for the same run. Add a "
            "column that names each row's sheet or group."
        )
    options = candidate.options
    labels: dict[str, str] = {}
    is_batch = not any("outlet" in name for name in candidate.assignment)
    for row in rows:
        options = row.applied(options, is_batch)
        labels |= {name: text for name, text in row.labels.items() if name not in columns}
    candidate = replace(candidate, options=options)
    run = built(candidate)
    return Entry(source, candidate, replace(run, labels={**run.labels, **labels}))


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_same(first: Any, second: Any) -> bool:
    return Path(first).resolve() == Path(second).resolve()


def _file_names(source: Any) -> list[str]:
    if not _is_path(source):
        return []
    path = Path(source)
    return [path.name, path.stem, path.as_posix(), f"{path.parent.name}/{path.name}"]


def _named_apart(entries: list[Entry]) -> list[Entry]:
    """Files of one name in different folders would give runs of one name."""
    seen: Counter[str] = Counter()
    named = []
    for entry in entries:
        seen[entry.run.name] += 1
        if (count := seen[entry.run.name]) > 1:
            entry = replace(entry, run=replace(entry.run, name=f"{entry.run.name} ({count})"))
        named.append(entry)
    return named


def _warn(text: str) -> None:
    warnings.warn(text, ModelWarning, stacklevel=4)
