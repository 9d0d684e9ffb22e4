"""One quantity's numbers, with their unit, scatter and detection limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.units import convert, parse_unit

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Column:
    """Numbers in one unit; NaN is a gap.

    `deviations` are standard deviations in the same unit, or None. Where `censored` is true, the
    value is a detection limit, and the truth lies somewhere below it. `replicates` number the
    bed or series that each value came from, where a file says so, and else are None.
    """

    values: Floats
    unit: str
    deviations: Floats | None
    censored: NDArray[np.bool_]
    replicates: NDArray[np.int_] | None

    def __init__(
        self,
        values: Any,
        unit: str = "",
        deviations: Any = None,
        censored: Any = None,
        replicates: Any = None,
    ) -> None:
        parse_unit(unit)
        numbers = _frozen(values, float)
        if np.isinf(numbers).any():
            raise DataError("A value is infinite. Use NaN for a gap.")
        flags = _frozen(False if censored is None else censored, bool, len(numbers))
        if deviations is not None:
            deviations = _frozen(deviations, float, len(numbers))
            if (deviations < 0).any() or np.isinf(deviations).any():
                raise DataError("A standard deviation must be finite and not negative.")
        if replicates is not None:
            replicates = _frozen(replicates, int, len(numbers))
        self.__dict__.update(values=numbers, unit=unit, deviations=deviations)
        self.__dict__.update(censored=flags, replicates=replicates)

    def __len__(self) -> int:
        return len(self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Column) and self.measurements() == other.measurements()

    def __hash__(self) -> int:
        return hash((self.unit, len(self)))

    def __repr__(self) -> str:
        known = self.values[~np.isnan(self.values)]
        if not known.size:
            return "<no values>"
        span = f"{known.min():.6g} to {known.max():.6g} {self.unit}".strip()
        below = f", {self.censored.sum()} below detection" if self.censored.any() else ""
        scatter = "" if self.deviations is None else ", with standard deviations"
        return f"<{known.size} values, {span}{below}{scatter}>"

    def to(self, unit: str) -> Floats:
        """The values in another unit."""
        return convert(self.values, self.unit, unit)

    def take(self, rows: Any) -> "Column":
        """The rows chosen by a mask or by positions."""
        deviations = None if self.deviations is None else self.deviations[rows]
        replicates = None if self.replicates is None else self.replicates[rows]
        return Column(self.values[rows], self.unit, deviations, self.censored[rows], replicates)

    def scaled(self, factor: float | Floats, unit: str) -> "Column":
        """The values and their scatter times `factor`, in a new unit."""
        deviations = None if self.deviations is None else self.deviations * factor
        return Column(self.values * factor, unit, deviations, self.censored, self.replicates)

    @staticmethod
    def concatenate(columns: Sequence["Column"]) -> "Column":
        """The columns one below another, in the unit of the first."""
        unit = columns[0].unit
        same = [
            c if c.unit == unit else c.scaled(convert(1.0, c.unit, unit), unit) for c in columns
        ]
        scatter = [c.values * np.nan if c.deviations is None else c.deviations for c in same]
        series = [c.replicates for c in same if c.replicates is not None]
        return Column(
            np.concatenate([c.values for c in same]),
            unit,
            None if all(c.deviations is None for c in same) else np.concatenate(scatter),
            np.concatenate([c.censored for c in same]),
            np.concatenate(series) if len(series) == len(same) else None,
        )

    def spread(self, rows: Any, length: int) -> "Column":
        """A column of `length` gaps, with these values at the positions `rows`."""

        def placed(array: Any, fill: Any) -> Any:
            full = np.full(length, fill)
            full[rows] = array
            return full

        deviations = None if self.deviations is None else placed(self.deviations, np.nan)
        replicates = None if self.replicates is None else placed(self.replicates, 0)
        censored = placed(self.censored, False)
        return Column(placed(self.values, np.nan), self.unit, deviations, censored, replicates)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with None for a gap; `Column(**data)` restores it."""
        if self.replicates is None:
            return self.measurements()
        return self.measurements() | {"replicates": self.replicates.tolist()}

    def measurements(self) -> dict[str, Any]:
        """`to_dict` without the replicates' numbers, which depend on a file's layout."""
        data: dict[str, Any] = {"values": _plain(self.values), "unit": self.unit}
        if self.deviations is not None:
            data["deviations"] = _plain(self.deviations)
        if self.censored.any():
            data["censored"] = self.censored.tolist()
        return data


def _plain(numbers: Floats) -> list[float | None]:
    return [None if x != x else x for x in (numbers + 0.0).tolist()]  # adding 0 clears -0


def _frozen(given: Any, kind: type, length: int | None = None) -> Any:
    try:
        array: Any = np.array(given, dtype=kind)
        if np.ma.isMaskedArray(given):
            array[np.ma.getmaskarray(given)] = np.nan
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(f"The values must be numbers ({error}); eq.read takes text.") from None
    if length is not None and array.ndim == 0:
        array = np.full(length, array)
    if array.ndim != 1 or length not in (None, len(array)):
        wanted = "a flat list of numbers" if length is None else f"{length} entries, one a value"
        raise DataError(f"Expected {wanted}, but the shape is {array.shape}.")
    array.setflags(write=False)
    return array
