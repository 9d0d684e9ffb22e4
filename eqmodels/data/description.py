"""How a file was understood, as text and as plain data."""

from typing import Any

import numpy as np

from eqmodels.data.formats.cells import shown
from eqmodels.data.meaning.interpretation import Candidate
from eqmodels.data.runs.run import Run
from eqmodels.data.tables.layout import Table
from eqmodels.data.toml_text import assignments

_SEPARATORS = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons"}
_ROWS_SHOWN = 6


def table_data(table: Table) -> dict[str, Any]:
    columns = [
        {
            "position": header.index + 1,
            "header": header.text,
            "group": header.group,
            "unit": header.unit,
            "first": shown(table.grid.cell(table.lines[0], header.index)),
        }
        for header in table.headers
        if header.text or header.index in table.numeric
    ]
    extent = {"rows": len(table.lines), "first_row": table.lines[0], "last_row": table.lines[-1]}
    return {"source": table.grid.source, **table.grid.form, **extent, "columns": columns}


def table_text(table: Table) -> str:
    data, grid = table_data(table), table.grid
    form = data["format"]
    if form == "text":
        separator = _SEPARATORS.get(data["separator"], repr(data["separator"]))
        form = f"text in {data['encoding']}, separated by {separator}"
    rows = [["column", "header", "unit", "first value"]]
    for column in data["columns"]:
        header = " / ".join(filter(None, (column["group"], column["header"])))
        rows.append(
            [str(column["position"]), header[:50], column["unit"] or "", column["first"][:30]]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    extent = f"{data['rows']} rows of data, on {grid.listed(table.lines)}"
    return "\n".join([f"{grid.source}: {form}; {extent}", *lines])


def run_data(candidate: Candidate, run: Run) -> dict[str, Any]:
    options = candidate.choice | {"columns": candidate.columns}
    return {"kind": run.kind, "rows": len(run), "options": options, **run.to_dict()}


def run_text(candidate: Candidate, run: Run) -> str:
    options = assignments(candidate.choice | {"columns": candidate.columns})
    lines = [repr(run), *(f"  Read with {each}" for each in options)]
    lines += [f"  {note}" for note in run.notes]
    if not candidate.choice and len(run.columns) <= 6:
        ends = np.unique(np.r_[: _ROWS_SHOWN // 2, len(run) - _ROWS_SHOWN // 2 : len(run)])
        frame = run.to_frame()
        frame = frame.iloc[ends[(ends >= 0) & (ends < len(run))]].set_axis(frame.columns, axis=1)
        text = frame.rename(index=lambda row: row + 1).to_string(float_format="%.6g".__mod__)
        lines += [f"  {line}" for line in text.splitlines()]
    return "\n".join(lines)
