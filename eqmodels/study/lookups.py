"""The `[tables]` and `[solutes]` tables: data that the rest of a study refers to by name."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sympy

from eqmodels.library.measured import tabulated_isotherm
from eqmodels.study.document import read_text
from eqmodels.study.table import Table, located
from eqmodels.symbolic import solutes
from eqmodels.symbolic.errors import StudyError, suggestion
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.parser import FUNCTION_NAMES
from eqmodels.symbolic.tabulated import Column, tabulated
from eqmodels.symbolic.units import parse_quantity


@dataclass(frozen=True)
class Curve:
    """A measured table. Called with an expression, it is a function in the study's text."""

    name: str
    x: Column
    y: Column

    def __call__(self, argument: sympy.Expr) -> sympy.Expr:
        """The table's value at the argument."""
        return tabulated(argument, self.x, self.y, self.name)

    def isotherm(self) -> Isotherm:
        """The table as loading against concentration."""
        return tabulated_isotherm(self.x, self.y, self.name)


def read_curves(tables: Table) -> dict[str, Curve]:
    """Each `[tables.NAME]`."""
    curves = {}
    for name in tables.entries:
        table = tables.table(name)
        table.only(("x", "y", "x_unit", "y_unit"))
        if not name.isidentifier() or name in FUNCTION_NAMES:
            raise table.refuse("Name a table with letters, digits and _, and unlike any function.")
        x, y = ((table.numbers(key), table.get(f"{key}_unit", str, "")) for key in "xy")
        curves[name] = Curve(name, x, y)
        with located(table.where):
            curves[name](sympy.Dummy())
    return curves


def read_solutes(path: Path, components: tuple[str, ...]) -> Mapping[str, Any]:
    """The properties of these components in the user's own table, by full name.

    The file is CSV, with the header `name` and then any of `solutes.UNITS`, in those units.
    """
    with located(str(path)):
        try:
            rows = [row for row in csv.reader(read_text(path).splitlines()) if any(row)]
        except csv.Error as error:
            raise StudyError(f"This is not a CSV file: {error}.") from None
        header = [cell.strip() for cell in rows[0]] if rows else []
        if header[:1] != ["name"]:
            raise StudyError(
                "A table of solutes begins with a line like 'name,molar_mass,valence'."
            )
        for key in header[1:]:
            if key not in solutes.UNITS:
                raise StudyError(f"{key[:60]!r} is no property. {suggestion(key, solutes.UNITS)}")
        values = {}
        for name, *cells in ([cell.strip() for cell in row] for row in rows[1:]):
            if len(cells) != len(header) - 1:
                raise StudyError(f"The row of {name[:60]!r} needs {len(header)} cells.")
            for key, cell in zip(header[1:], cells, strict=True):
                if name in components and cell:
                    quantity = parse_quantity(cell)
                    values[f"{key}[{name}]"] = (quantity.value, quantity.unit or solutes.UNITS[key])
        return values
