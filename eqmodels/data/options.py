"""The choices that settle how a file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any

from eqmodels.symbolic.components import check_components
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.values import flatten

_TABLES = {
    "columns": '{ time = 1, outlet = "Pb" }',
    "units": '{ time = "min" }',
    "where": '{ sorbent = "A" }',
    "calibration": '{ "600 mAU" = "10 mg/L" }',
    "parameters": '{ flow = "9 mL/min" }',
}
_CHOICES = {"decimal": (".", ","), "date_order": ("day_first", "month_first")}


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read`, checked."""

    columns: Mapping[str, Any] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    sheet: str | int | None = None
    skip_rows: int = 0
    last_row: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    starts_after: str | None = None
    starts_at: Any = None
    baseline: Any = None
    detection_limit: Any = None
    feed: Any = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    steps: Sequence[Any] = ()
    components: Sequence[str] = ()
    name: str = ""
    ignore: Sequence[Any] = ()
    calibration: Mapping[str, Any] = field(default_factory=dict)
    # A study of format 1 may hold a `starts_after` that fits several notes, and must still open.
    takes_first_note: bool = False

    def __post_init__(self) -> None:
        for name, example in _TABLES.items():
            table = {} if getattr(self, name) is None else getattr(self, name)
            _require(isinstance(table, Mapping), name, f"a table like {example}", table)
            self.__dict__[name] = (
                dict(table) if name in ("where", "calibration") else flatten(table)
            )
        for name in ("skip_rows", "last_row"):
            row = getattr(self, name)
            _require(row is None or (is_count(row) and row >= 0), name, "a whole number", row)
        for name in ("encoding", "separator", "starts_after", "name"):
            text = getattr(self, name)
            _require(text is None or isinstance(text, str), name, "text", text)
        for name, allowed in _CHOICES.items():
            choice = getattr(self, name)
            _require(choice in (None, *allowed), name, " or ".join(map(repr, allowed)), choice)
        for name, unit in self.units.items():
            _require(isinstance(unit, str), f"The unit of {name}", "text", unit)
        _require(isinstance(self.steps, list | tuple), "steps", "a list", self.steps)
        if isinstance(self.ignore, str) or is_count(self.ignore):
            self.__dict__["ignore"] = [self.ignore]
        _require(isinstance(self.ignore, list | tuple), "ignore", "a list of columns", self.ignore)
        if self.starts_after is not None and self.starts_at is not None:
            raise DataError("starts_after and starts_at both set time zero. Give one of them.")
        if self.feed is not None and any(name.startswith("feed") for name in self.parameters):
            raise DataError("The feed is given twice, as feed and in parameters. Remove one.")
        self.__dict__["components"] = check_components(self.components)
        self.__dict__["skip_rows"] = self.skip_rows or 0

    @property
    def conditions(self) -> dict[str, Any]:
        """The parameters and the feed together."""
        return dict(self.parameters) | ({} if self.feed is None else flatten({"feed": self.feed}))

    def stated(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        given = {each.name: getattr(self, each.name) for each in fields(self)}
        del given["takes_first_note"]
        unset: tuple[Any, ...] = (None, 0, "", (), [], {})
        return {name: value for name, value in given.items() if value not in unset}


def is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _require(holds: bool, name: str, wanted: str, given: Any) -> None:
    if not holds:
        raise DataError(f"{name} must be {wanted}, not {str(given)[:60]!r}.")
