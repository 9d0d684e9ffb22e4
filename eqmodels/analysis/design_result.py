"""The answer to a question of design."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from eqmodels.analysis.curve_measures import UnknownResult
from eqmodels.solvers.estimation.fitted.covariance import Interval
from eqmodels.solvers.estimation.fitted.tables import plain
from eqmodels.symbolic.errors import suggestion
from eqmodels.symbolic.units import Quantity


def exact(quantity: Quantity) -> Interval:
    """A value that was stated, or whose uncertainty is not known."""
    return Interval(float(quantity.value), quantity.unit, *[math.nan] * 4)


@dataclass(frozen=True, eq=False, repr=False)
class Design(Mapping[str, Interval]):
    """Results by name. One that follows from a fit has a standard error and an interval.

    `notes` state the method and its assumptions, and `warnings` are the caveats. `curve` is what
    `plot_design` draws: its first column against its index, in the units of `attrs["units"]`.
    """

    title: str
    results: Mapping[str, Interval]
    curve: pd.DataFrame
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    citation: str = ""

    def __getitem__(self, name: str) -> Interval:
        if name not in self.results:
            raise UnknownResult(f"The design has no {name!r}. {suggestion(name, self)}")
        return self.results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        width = max(map(len, self))
        rows = [f"{name:<{width}}  {value!r}" for name, value in self.items()]
        return "\n".join([self.title, *rows, *self.notes])

    def to_frame(self) -> pd.DataFrame:
        """One row for each result."""
        table = pd.DataFrame(list(self.values()), pd.Index(list(self), name="quantity"))
        return table.drop(columns="level")

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. What is not finite is None."""
        results = {name: value._asdict() for name, value in self.items()}
        return plain(
            {
                "title": self.title,
                "results": results,
                "notes": self.notes,
                "warnings": self.warnings,
            }
        )


def curve_of(units: Mapping[str, str], *columns: Any) -> pd.DataFrame:
    """A table indexed by the first of `units`, which names each column in order."""
    table = pd.DataFrame(dict(zip(units, columns, strict=True))).set_index(next(iter(units)))
    table.attrs["units"] = dict(units)
    return table
