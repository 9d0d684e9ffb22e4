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
) -> Run:
    """The run in a text file, a workbook, a DataFrame or an array.

    The options are the keys of a study's `[[runs]]` table, and none is needed for a file with
    plain headers. `columns` maps quantities to headers or to positions from 1, `units` gives the
    units that the file does not state, and `where` chooses rows by their values. A file that
    could be read in two ways raises a `DataError` naming the option that settles it.
    """
    given = dict(locals())
    del given["source"]
    options = Options(**given)
    found = candidates_in(tables_in(source, options), options)
    if len(found) > 1:
        choices = "; or ".join(", ".join(assignments(each.choice)) for each in found[:8])
        more = "; ..." if len(found) > 8 else "."
        source = found[0].table.grid.source.partition(", sheet ")[0]
        raise DataError(f"{source} holds {len(found)} runs. Choose one with: {choices}{more}")
    return built(found[0])


def read_all(source: Any, options: Options) -> list[Run]:
    """Every run in a file: one for each sheet, group of rows, or set of columns."""
    return [built(each) for each in candidates_in(tables_in(source, options), options)]


def built(candidate: Candidate) -> Run:
    """The run, with a warning for each caveat."""
    run, remarks = candidate.build()
    for caveat in remarks.caveats:
        warnings.warn(f"{candidate.table.grid.source}: {caveat}", ModelWarning, stacklevel=3)
    return run
