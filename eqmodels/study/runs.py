"""The `[[runs]]` tables: the measured data, which is read only when it is wanted."""

import inspect
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eqmodels.study.steps import read_steps
from eqmodels.study.table import Table, located
from eqmodels.study.values import Values
from eqmodels.symbolic.model import Model

if TYPE_CHECKING:
    from eqmodels.data.runs.run import Run

_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("columns", "units", "where", "parameters", "calibration"), (dict,)),
    **dict.fromkeys(("file", "starts_after", "name", "decimal", "separator", "encoding"), (str,)),
    "skip_rows": (int,),
    "sheet": (str, int),
}


@dataclass(frozen=True)
class Source:
    """A data file, and the options of `read` for it."""

    where: str
    path: Path
    options: dict[str, Any]
    shared: dict[str, Any] = field(default_factory=dict)  # the study's values for all its runs

    def read(self) -> "Run":
        """The run in the file."""
        from eqmodels.data.options import Options
        from eqmodels.data.read import read_one

        with located(self.where):
            return read_one(self.path, Options(**self.options, takes_first_note=True), self.shared)


def plain_source(table: Table, folder: Path, components: tuple[str, ...]) -> Source:
    """The source without its parameters and steps, which only the model can make sense of."""
    from eqmodels.data.read import read

    keys = [
        key for key in inspect.signature(read).parameters if key not in ("source", "components")
    ]
    table.only(("file", *keys))
    for key, kinds in _TYPES.items():
        table.get(key, kinds)
    if not table.get("file", str) or "\0" in table.get("file", str):
        raise table.refuse('Name the data, like file = "data/run.csv", relative to the study.')
    options = {k: v for k, v in table.entries.items() if k not in ("file", "parameters", "steps")}
    return Source(
        table.where, folder / table.get("file", str), options | {"components": components}
    )


def read_source(
    table: Table, folder: Path, model: Model, values: Values, shared: dict[str, Any]
) -> Source:
    """The source with all its options."""
    plain = plain_source(table, folder, model.components)
    conditions = {
        "parameters": values.read(table.table("parameters")),
        "steps": read_steps(table.tables("steps"), model, values),
    }
    return Source(plain.where, plain.path, plain.options | conditions, shared)
