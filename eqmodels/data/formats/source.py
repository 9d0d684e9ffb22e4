"""Files, DataFrames and arrays as grids. A file's kind is told by its content."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eqmodels.data import limits
from eqmodels.data.formats.delimited import text_grid
from eqmodels.data.formats.grid import Grid
from eqmodels.data.formats.workbook import is_workbook, numbered_rows, workbook_grids
from eqmodels.data.options import Options
from eqmodels.symbolic.errors import DataError


def grids(source: Any, options: Options) -> list[Grid]:
    """One grid, or one for each sheet of a workbook."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        return [_array_grid(source, options)]
    data, name = _content(source)
    limits.check(name, len(data), limits.FILE_BYTES, "bytes")
    if is_workbook(data):
        return workbook_grids(data, name, options)
    if options.sheet is not None:
        raise DataError(f"{name} is text, so it has no sheets. Leave out sheet.")
    return [text_grid(data, name, options)]


def _content(source: Any) -> tuple[bytes, str]:
    if hasattr(source, "read"):
        data = source.read(limits.FILE_BYTES + 1)
        name = Path(str(getattr(source, "name", "The data"))).name
        return data.encode(errors="replace") if isinstance(data, str) else data, name
    try:
        path = Path(source).expanduser()
        limits.check(path.name, path.stat().st_size, limits.FILE_BYTES, "bytes")
        with path.open("rb") as file:  # a pipe or a device states no size
            data = file.read(limits.FILE_BYTES + 1 if not path.is_file() else -1)
    except DataError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise DataError(f"Cannot open {str(source)[:300]}: {reason}.") from None
    return data, path.name


def _array_grid(source: Any, options: Options) -> Grid:
    import pandas as pd

    try:
        if source is None:
            raise TypeError("not None")
        if isinstance(source, Mapping):
            source = dict(_labelled(name, values) for name, values in source.items())
        frame = pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise DataError(f"Give a path, a DataFrame or a table of numbers ({error}).") from None
    limits.check("The table", len(frame), limits.ROWS, "rows")
    unlabelled = isinstance(frame.columns, pd.RangeIndex)
    if any(frame.index.names) or frame.index.dtype.kind in "fmM":
        frame = frame.reset_index(allow_duplicates=True)
    levels = [frame.columns.get_level_values(n) for n in range(frame.columns.nlevels)]
    header = [] if unlabelled else [[str(label) for label in level] for level in levels]
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid(
        "The table", numbered_rows(header + body, "The table", options), {"format": "table"}
    )


def _labelled(name: Any, values: Any) -> tuple[str, Any]:
    import pandas as pd

    unit = ""
    if hasattr(values, "magnitude"):
        values, unit = values.magnitude, format(values.units, "~C")
    elif isinstance(values, tuple) and len(values) == 2 and isinstance(values[1], str):
        values, unit = values
    if np.ndim(values) != 1:
        raise ValueError(f"{name} is not a list of values")
    return f"{name} ({unit})" if unit else str(name), pd.Series(list(values))
