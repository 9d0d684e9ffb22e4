"""Reading a data file into a run."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from eqmodels.data.meaning.interpretation import Candidate, candidates_in, tables_in
from eqmodels.data.options import Options
from eqmodels.data.runs.run import Run
from eqmodels.data.toml_text import assignments
from eqmodels.symbolic.errors import DataError, ModelWarning
from eqmodels.symbolic.operation import Step


def read(
    source: Any,
    *,
    columns: Mapping[str, Any] | None = None,
    units: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | int | None = None,
    skip_rows: int = 0,
    last_row: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    starts_after: str | None = None,
    starts_at: Any = None,
    baseline: Any = None,
    detection_limit: Any = None,
    feed: Any = None,
    parameters: Mapping[str, Any] | None = None,
    steps: Sequence[Step] = (),
    components: Sequence[str] = (),
    name: str = "",
    ignore: Sequence[Any] = (),
    calibration: Mapping[Any, Any] | None = None,
) -> Run:
    """The run in a text file, a workbook, a DataFrame or an array.

    The options are the keys of a study's `[[runs]]` table, and none is needed for a file with
    plain headers.

    Parameters
    ----------
    source : path, open file, DataFrame, mapping or array
        The data. A file's format is told by its content.
    columns : mapping, optional
        Quantities by header or by position from 1, like `{"time": 1, "outlet": "Pb"}`.
    units : mapping, optional
        The units that the file does not state. Nothing is converted.
    where : mapping, optional
        Keeps the rows that have these values in these columns.
    sheet : str or int, optional
        A workbook's sheet, by name or from 1.
    skip_rows, last_row : int, optional
        The part of the file to read.
    encoding, separator, decimal, date_order : str, optional
        In place of what is detected.
    starts_after : str, optional
        The note above the row of time zero: its words, `"line 7"`, or `"*"` for the only note.
    starts_at : str, optional
        Time zero, as the file writes times.
    baseline : str, optional
        A reading to subtract, or `"first"`.
    detection_limit : quantity or mapping, optional
        Concentrations below it are censored.
    feed, parameters, steps : optional
        The run's conditions. For a detector's signal, `feed` may be the feed's reading.
    components : sequence of str, optional
        The solutes to read.
    name : str, optional
        The run's name in results.
    ignore : sequence, optional
        Columns to pass over without a word.
    calibration : mapping, optional
        A detector's readings of standards, like `{"600 mAU": "10 mg/L"}`.

    Returns
    -------
    Run
        Its `notes` say what became of each irregular row and each unread column.

    Raises
    ------
    DataError
        If the file could be read in two ways. The message names the option that settles it.

    Examples
    --------
    >>> run = eq.read("examples/data/breakthrough.csv", feed="10 mg/L")
    >>> run.kind, list(run.columns)
    ('breakthrough', ['time', 'outlet'])
    """
    given = dict(locals())
    del given["source"]
    return read_one(source, Options(**given))


def read_one(source: Any, options: Options, shared: Mapping[str, Any] | None = None) -> Run:
    """The one run that the options leave open. No heading replaces a study's `shared` values."""
    found = candidates_in(tables_in(source, options), options, shared)
    if len(found) > 1:
        choices = "; or ".join(", ".join(assignments(each.choice)) for each in found[:8])
        more = "; ..." if len(found) > 8 else "."
        file = found[0].table.grid.source.partition(", sheet ")[0]
        raise DataError(f"{file} holds {len(found)} runs. Choose one with: {choices}{more}")
    return built(found[0])


def read_all(source: Any, options: Options) -> list[Run]:
    """Every run in a file: one for each sheet, group of rows, or set of columns."""
    return [built(each) for each in candidates_in(tables_in(source, options), options)]


def built(candidate: Candidate) -> Run:
    """The run, with a warning for each caveat."""
    run, remarks = candidate.build()
    for caveat in remarks.caveats:
        warnings.warn(f"{candidate.table.grid.source}: {caveat}", ModelWarning, stacklevel=4)
    return run
