"""Everything that a file holds: its tables, and each run in them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import PurePath
from typing import Any

from eqmodels.data import limits
from eqmodels.data.formats.grid import Grid, Remarks
from eqmodels.data.formats.source import grids
from eqmodels.data.meaning import headings
from eqmodels.data.meaning.assembly import RESPONSES, assemble
from eqmodels.data.meaning.bases import on_one_basis
from eqmodels.data.meaning.guessing import find_axes, guess
from eqmodels.data.meaning.spreading import Assignment
from eqmodels.data.meaning.unread import remark_on_unread, steady_conditions
from eqmodels.data.options import Options
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.runs.run import Run
from eqmodels.data.tables.groups import groups_in
from eqmodels.data.tables.layout import NoTableError, Table, find_table
from eqmodels.data.tables.selection import (
    find_column,
    ignoring,
    labels_of,
    reference_to,
    rows_after,
    rows_where,
)
from eqmodels.data.tables.special_rows import set_aside
from eqmodels.symbolic.errors import DataError, InputError, suggestion
from eqmodels.symbolic.symbols import split_name


@dataclass(frozen=True)
class Candidate:
    """One run of a file. `choice` holds the options that single it out from the others."""

    table: Table
    assignment: Assignment
    options: Options
    choice: dict[str, Any]
    guesses: tuple[headings.Stated, ...] = ()  # conditions whose heading gave only a unit
    shared: Mapping[str, Any] = field(default_factory=dict)  # a study's, in place of a heading's

    @property
    def columns(self) -> dict[str, Any]:
        """The assignment, as the option `columns` would state it."""
        return _stated(self.table, self.assignment)

    @property
    def names(self) -> list[str]:
        """What a table of conditions may call the run, apart from its file."""
        found = [self._name(), *map(str, self.options.where.values())]
        found += [self.table.grid.form["sheet"]] if "sheet" in self.table.grid.form else []
        return found + self._headings() if "columns" in self.choice else found

    def build(self) -> tuple[Run, Remarks]:
        """The run, and what the reader has to say of it."""
        with _explained(self.table.grid):
            return self._build()

    def _build(self) -> tuple[Run, Remarks]:
        options, remarks = self.options, self.table.remarks.copy()
        _check_names(options, self.assignment)
        lines = rows_where(self.table, options.where, remarks)
        groups = _groups(self.table, lines, self.assignment) if options.columns else []
        if groups:
            remarks.caveats.append(
                f"Rows that differ in {' and '.join(groups[0])} are pooled as one run. To take "
                "one of them, set where."
            )
        else:
            remark_on_unread(self.table, lines, self.assignment, options, remarks)
        remarks.caveats += self._remarks_on_headings()
        if not options.columns:
            steady = steady_conditions(self.table, lines, self.assignment, options.conditions)
            options = replace(options, parameters={**steady, **options.parameters})
        columns, conditions = assemble(self.table, lines, self.assignment, options, remarks)
        columns, conditions = on_one_basis(self.assignment, columns, conditions, remarks)
        remarks.caveats += self._doubts(columns)
        remarks = Remarks(list(dict.fromkeys(remarks.notes)), list(dict.fromkeys(remarks.caveats)))
        run = Run(
            columns,
            conditions,
            steps=tuple(options.steps),
            name=options.name or self._name(),
            notes=(*remarks.notes, *remarks.caveats),
            labels={str(name): str(value) for name, value in options.where.items()},
        )
        return run, remarks

    def _remarks_on_headings(self) -> Iterator[str]:
        given = self.options.conditions
        used = {**self.shared, **given}
        yield from headings.contradictions(self.table, self.assignment, used, self.guesses)
        for name, value, text, _ in self.guesses:
            if given.get(name) == value:
                yield (
                    f"{text[:60]!r} is taken for the run's {name}. If it is something else, name "
                    "it in the heading, like 'particle size = 1 mm'."
                )

    def _doubts(self, columns: Mapping[str, Any]) -> Iterator[str]:
        """Where a guess about the components' names may be wrong."""
        options, encoding = self.options, self.table.grid.form.get("encoding", "utf")
        if not (options.encoding or encoding.startswith("utf") or "".join(columns).isascii()):
            yield f"The names are read as {encoding}. If that is wrong, set encoding."
        found = {split_name(name)[1] for name in columns} - {None}
        absent = [name for name in options.components if name not in found]
        if found and absent and not options.columns:
            yield f"No values of {', '.join(absent)} were found. If there are some, set columns."
        if len(options.components) == 1 and not options.columns:
            for header in self.assignment.get("outlet", []):
                if re.fullmatch("[A-Z][a-z]", header.qualifier):
                    yield f"{options.components[0]} is read from {header}. Check components."

    def _name(self) -> str:
        grid = self.table.grid
        file = grid.source.partition(", sheet ")[0]
        words = [] if grid.form["format"] == "table" else [PurePath(file).stem]
        words += [str(self.options.sheet)] if self.options.sheet is not None else []
        words += [str(value) for value in self.options.where.values()]
        if "columns" in self.choice:
            words.append(self._headings()[0])
        return " ".join(words)

    def _headings(self) -> list[str]:
        """What sets the run's columns apart from those beside them, in words and by position."""
        extras = re.compile(r"_sd|^dilution(?:$|\[)|^blank$")
        read = {name: h[0] for name, h in self.assignment.items() if not extras.search(name)}
        last = list(read.values())[-1]
        # Ports along one bed share their feed, which therefore names none of them.
        own = [header for name, header in read.items() if name != "feed"][-1:]
        found = [text for header in (last, *own) for text in (header.group, header.qualifier)]
        found.append(headings.written_above(self.table, self.assignment))
        return [*[text for text in found if text][:1], f"column {last.index + 1}"]


@contextmanager
def _explained(grid: Grid) -> Iterator[None]:
    """Formulas without values look like empty cells, so they are the likely cause of a refusal."""
    try:
        yield
    except DataError as error:
        if not grid.unsaved():
            raise
        raise DataError(f"{grid.source}: {grid.unsaved()} Without them: {error}") from None


def tables_in(source: Any, options: Options) -> list[Table]:
    """The table of a file, or of each sheet that has one."""
    return _tables(grids(source, options))


def _tables(sheets: list[Grid]) -> list[Table]:
    found, failures = [], []
    for grid in sheets:
        try:
            found.append(find_table(grid))
        except NoTableError as error:
            failures.append(
                DataError(f"{grid.source}: {grid.unsaved()}") if grid.unsaved() else error
            )
    if not found:
        raise failures[0] if failures else DataError("The workbook has no sheets.")
    return found


def candidates_in(
    tables: list[Table], options: Options, shared: Mapping[str, Any] | None = None
) -> list[Candidate]:
    """Each run that the options leave open, with the conditions that its headings state."""
    found = _runs_in(tables, options)
    if len(found) > 1:
        found = [_with_conditions(each, stated, {}) for each, stated in _headed(found)]
    if not (options.columns or options.where or options.sheet is not None):
        return found
    # Headings are judged among all the runs of a file, which are looked for only if needed.
    whole = cache(lambda: _unasked(tables, options))
    for place, candidate in enumerate(found):
        own = headings.of_run(candidate.table, candidate.assignment)
        given = {split_name(name)[0] for name in candidate.options.conditions}
        if own := [each for each in own if each.name not in given]:
            same = [stated for other, stated in whole() if _is_within(candidate, other)]
            agreed = [each for each in own if same and all(each in stated for stated in same)]
            found[place] = _with_conditions(candidate, agreed, shared or {})
    return found


def _runs_in(tables: list[Table], options: Options) -> list[Candidate]:
    """Sheets without the wanted columns are passed over."""
    by_table, failures, skipped = [], [], []
    for table in tables:
        try:
            with _explained(table.grid):
                by_table.append(_candidates(table, options))
        except DataError as error:
            failures.append(error)
            skipped.append(repr(table.grid.form.get("sheet")))
    if not by_table:
        raise failures[0]
    found = [candidate for each in by_table for candidate in each]
    for candidate in found if failures else ():
        sheet = candidate.table.grid.form["sheet"]
        candidate.table.remarks.caveats.append(
            f"Another sheet has numbers too, and is not read: {', '.join(skipped[:8])}. Set "
            f"sheet = {sheet!r} to confirm this one."
        )
    if len(tables) > 1:
        found = [_narrowed(each, sheet=each.table.grid.form["sheet"]) for each in found]
    limits.check(tables[0].grid.source, len(found), limits.RUNS, "runs")
    return found


def _headed(found: list[Candidate]) -> list[tuple[Candidate, list[headings.Stated]]]:
    by_run = headings.taken([headings.of_run(each.table, each.assignment) for each in found])
    return list(zip(found, by_run, strict=True))


def _unasked(
    tables: list[Table], options: Options
) -> list[tuple[Candidate, list[headings.Stated]]]:
    """The file's runs and what their headings state, if it holds several when none is chosen."""
    options, read_book = (
        replace(options, columns={}, where={}, sheet=None),
        tables[0].grid.read_book,
    )
    tables = [replace(table, remarks=Remarks()) for table in tables]  # of runs that are not read
    found = []
    with suppress(InputError):  # the choice may be all that makes the file readable
        found = _runs_in(_tables(read_book()) if read_book else tables, options)
    return _headed(found) if len(found) > 1 else []


def _is_within(chosen: Candidate, other: Candidate) -> bool:
    """Whether all that the chosen run measured is in the other's columns."""
    measured = {
        header.index
        for name, headers in chosen.assignment.items()
        if split_name(name)[0] in RESPONSES
        for header in headers
    }
    columns = {header.index for headers in other.assignment.values() for header in headers}
    return chosen.table.grid.source == other.table.grid.source and measured <= columns


def _with_conditions(
    candidate: Candidate, stated: list[headings.Stated], shared: Mapping[str, Any]
) -> Candidate:
    """The run with those of a heading's conditions that nothing else gives."""
    if not stated:
        return candidate
    table, assignment, options = candidate.table, candidate.assignment, candidate.options
    lines = rows_where(table, options.where, Remarks())
    known = {split_name(name)[0] for name in (*options.conditions, *shared)}
    known |= steady_conditions(table, lines, assignment, {}).keys()
    stated = [x for x in stated if not headings.is_measured(x.name, table, assignment)]
    new = {each.name: each.value for each in stated if each.name not in known}
    return replace(
        candidate,
        options=replace(options, parameters={**new, **options.parameters}),
        guesses=(*candidate.guesses, *(each for each in stated if each.is_guess)),
        shared={each.name: shared[each.name] for each in stated if each.name in shared},
    )


def _narrowed(candidate: Candidate, **choice: Any) -> Candidate:
    options = replace(candidate.options, **choice)
    return replace(candidate, options=options, choice=candidate.choice | choice)


def _candidates(table: Table, options: Options) -> list[Candidate]:
    table = set_aside(ignoring(table, options.ignore), options.where)
    lines = rows_where(table, options.where, Remarks())
    if options.columns:
        assignment = _with_components(table, lines, _assigned(table, options))
        return [Candidate(table, assignment, options, {})]
    if options.starts_after is not None:
        lines = rows_after(table, lines, options, Remarks())[0]
    assignments = guess(replace(table, lines=lines), options)
    limits.check(table.grid.source, len(assignments), limits.RUNS, "runs")
    found = []
    for assignment in assignments:
        assignment = _with_components(table, lines, assignment)
        choice = {"columns": _stated(table, assignment)} if len(assignments) > 1 else {}
        whole = Candidate(table, assignment, options, choice)
        groups = _groups(table, lines, assignment)
        found += [_narrowed(whole, where={**options.where, **group}) for group in groups] or [whole]
    return found


def _assigned(table: Table, options: Options) -> Assignment:
    found = {}
    for name, reference in options.columns.items():
        references = reference if isinstance(reference, list | tuple) else [reference]
        found[name] = [find_column(table, each) for each in references or [None]]
    bases = {split_name(name)[0] for name in found}
    if bases & {"outlet", "relative_outlet"} and not bases & set(AXES):
        axes = find_axes(table, [table.headers[index] for index in table.numeric])
        if len(axes) != 1:
            raise DataError(f"{table.grid.source}: an outlet needs its time. Add it to columns.")
        found = dict(axes) | found
    if (
        "volume" in found
        and bases & {"initial_concentration", "sorbent_mass"}
        and "time" not in bases
    ):
        found["flask_volume" if "concentration" in bases else "volume"] = found.pop("volume")
    if not bases - {"component", "dilution", "blank"}:
        raise DataError("columns names nothing that was measured.")
    return found


def _with_components(table: Table, lines: list[int], assignment: Assignment) -> Assignment:
    """Add the column that names each row's component, if the rows hold several."""
    if "component" not in assignment and not any("[" in name for name in assignment):
        for header in table.headers:
            if header.role == "component":
                labels = labels_of(table, header)
                if len({labels[line] for line in lines}) > 1:
                    return assignment | {"component": [header]}
    return assignment


def _groups(table: Table, lines: list[int], assignment: Assignment) -> list[dict[str, str]]:
    axis = next((h[-1] for name, h in assignment.items() if split_name(name)[0] in AXES), None)
    used = [each for name, headers in assignment.items() if name != "feed" for each in headers]
    arguments = ("initial_concentration", "concentration")
    level = next((h[0] for name, h in assignment.items() if split_name(name)[0] in arguments), None)
    if "sorbent_mass" in assignment or "dose" in assignment:  # flasks may differ in that alone
        level = next((h[0] for name, h in assignment.items() if name == "concentration"), level)
    return groups_in(table, lines, used, axis or level, is_curve=axis is not None)


def _stated(table: Table, assignment: Assignment) -> dict[str, Any]:
    references = {n: [reference_to(table, each) for each in h] for n, h in assignment.items()}
    return {name: each if len(each) > 1 else each[0] for name, each in references.items()}


def _check_names(options: Options, assignment: Assignment) -> None:
    """A mistyped key would otherwise have no effect."""
    known = [*assignment, *(split_name(name)[0] for name in assignment)]
    known += ["outlet", "relative_outlet"] if {"outlet", "relative_outlet"} & set(known) else []
    for name in options.units:
        if name not in known and split_name(name)[0] not in known:
            raise DataError(f"units names {name!r}, which is not read. {suggestion(name, known)}")
    for name in assignment:
        component = split_name(name)[1]
        if options.components and component not in (None, *options.components):
            hint = suggestion(component or "", options.components)
            raise DataError(f"columns names {name}, which is not among the components. {hint}")
    if options.starts_at is not None and not set(known) & set(AXES):
        raise DataError("starts_at sets time zero, but no time is read. Add it to columns.")
