"""One experiment: what was measured, and under which conditions."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from eqmodels.data.runs import conditions, plain
from eqmodels.data.runs.column import Column
from eqmodels.data.runs.gathering import gather
from eqmodels.symbolic.errors import DataError, suggestion
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.values import flatten

_MEASURED = {
    "breakthrough": ("outlet", "relative_outlet"),
    "breakthrough_times": ("breakthrough_time",),
    "kinetics": ("loading", "concentration"),
    "isotherm": ("loading",),
}


@dataclass(frozen=True, repr=False)
class Run:
    """A table of named quantities, such as `time` and `outlet[Pb]`, with its conditions.

    Parameters
    ----------
    columns : mapping
        Each as `(numbers, unit)`, as plain numbers, or as a Pint array; NaN is a gap. `outlet_sd`
        holds the standard deviations of `outlet`, and `outlet_censored` marks values that are
        detection limits. A component sampled at its own times has its own `time[Pb]`.
    parameters : mapping, optional
        The conditions, like `{"flow": "9 mL/min"}`.
    steps : sequence of Step, optional
        How the run was operated, if not steadily.
    name : str, optional
        The run's name in results.
    notes : sequence of str, optional
        What the reader did with each irregular row.
    labels : mapping, optional
        Words that describe the run, like `{"sorbent": "A"}`. A campaign fits the runs of each
        sorbent apart.

    Raises
    ------
    DataError
        If the columns differ in length, or hold anything but numbers.

    Examples
    --------
    >>> run = eq.Run({"time": ([0, 1, 2], "h"), "outlet": ([0, 2, 9], "mg/L")}, {"feed": "10 mg/L"})
    >>> run.kind, run["time"].to("min").tolist()
    ('breakthrough', [0.0, 60.0, 120.0])
    """

    columns: Mapping[str, Any]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    steps: tuple[Step, ...] = ()
    name: str = ""
    notes: tuple[str, ...] = field(default=(), compare=False)
    labels: Mapping[str, str] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        parameters = flatten(self.parameters)
        columns = conditions.with_time(gather(self.columns), parameters)
        columns, feeds = conditions.split_feeds(columns)
        if twice := sorted(feeds.keys() & parameters.keys()):
            raise DataError(f"{twice[0]} is both a column and a stated value. Remove one.")
        parameters |= feeds
        if not all(isinstance(step, Step) for step in self.steps):
            raise DataError("Give the steps as a list of eq.Step.")
        self.__dict__.update(
            columns=columns,
            parameters=parameters,
            steps=tuple(self.steps),
            notes=tuple(self.notes),
        )

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __hash__(self) -> int:
        return hash(self.digest)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Column:
        if name in self.columns:
            return self.columns[name]
        hint = conditions.missing_for_time(self.columns) if name == "time" else ""
        raise DataError(
            f"{self.name or 'The run'} has no {name}. {hint or suggestion(name, self.columns)}"
        )

    def __repr__(self) -> str:
        lines = [f"Run {self.name!r}: {self.kind}, {len(self)} rows".replace(" '':", ":")]
        lines += [f"  {name}: {repr(column)[1:-1]}" for name, column in self.columns.items()]
        lines += [f"  {name} = {plain.describe(x)}" for name, x in self.parameters.items()]
        return "\n".join(lines + [f"  {len(self.steps)} steps"] * bool(self.steps))

    @property
    def kind(self) -> str:
        """`breakthrough`, `breakthrough_times`, `kinetics`, `isotherm`, or else `table`."""
        names = {split_name(name)[0] for name in self.columns}
        if names & {"outlet", "relative_outlet"}:
            return "breakthrough"
        if "breakthrough_time" in names:
            return "breakthrough_times"
        if "time" in names:
            return "kinetics" if names & {"loading", "concentration"} else "table"
        paired = len(names & {"loading", "concentration", "initial_concentration"}) > 1
        return "isotherm" if paired else "table"

    @property
    def measured(self) -> tuple[str, ...]:
        """The responses, for the known kinds. In a plain table the model decides."""
        names = tuple(n for n in self.columns if split_name(n)[0] in _MEASURED.get(self.kind, ()))
        if self.kind == "isotherm" and not names:
            return tuple(n for n in self.columns if split_name(n)[0] == "concentration")
        return names

    @property
    def components(self) -> tuple[str, ...]:
        """The components that the columns name."""
        return tuple(dict.fromkeys(c for n in self.columns if (c := split_name(n)[1])))

    @property
    def digest(self) -> str:
        """The SHA-256 of the data and conditions, whatever the run's name or file."""
        data = {k: v for k, v in self.to_dict().items() if k not in ("name", "notes")}
        data["columns"] = {name: column.measurements() for name, column in self.columns.items()}
        return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()

    def observed(self, name: str, arguments: Iterable[str] = ()) -> dict[str, Column]:
        """`name` and its `arguments`, at the rows where `name` has a value."""
        rows = ~np.isnan(self[name].values)
        found = {each: self[each].take(rows) for each in (name, *arguments)}
        for each, column in found.items():
            if gaps := int(np.isnan(column.values).sum()):
                raise DataError(
                    f"{self.name or 'The run'} has {gaps} values of {name} with no {each}. "
                    "Fill in or remove those rows."
                )
        return found

    def with_parameters(self, defaults: Mapping[str, Any]) -> "Run":
        """The run with further conditions. Its own take precedence."""
        own = self.parameters
        added = {k: v for k, v in flatten(defaults).items() if split_name(k)[0] not in own}
        return replace(self, parameters=added | dict(own))

    def to_frame(self) -> Any:
        """The columns as a DataFrame, with units in the headers."""
        import pandas as pd

        table: dict[str, Any] = {}
        for name, column in self.columns.items():
            unit = f" ({column.unit})" if column.unit else ""
            table[name + unit] = column.values
            if column.censored.any():
                marked = zip(column.values.tolist(), column.censored, strict=True)
                table[name + unit] = [f"<{x}" if below else x for x, below in marked]
            if column.deviations is not None:
                table[f"{name} sd{unit}"] = column.deviations
        return pd.DataFrame(table)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data for JSON."""
        return {
            "name": self.name,
            "columns": {name: column.to_dict() for name, column in self.columns.items()},
            "parameters": plain.encode_values(self.parameters),
            "steps": [plain.encode_step(step) for step in self.steps],
            "notes": list(self.notes),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Run":
        """The reverse of `to_dict`."""
        try:
            return cls(
                {name: Column(**column) for name, column in data["columns"].items()},
                plain.decode_values(data["parameters"]),
                steps=tuple(plain.decode_step(step) for step in data["steps"]),
                name=data["name"],
                notes=data["notes"],
            )
        except (KeyError, TypeError, AttributeError) as error:
            raise DataError(f"This is not a saved run ({error!r}).") from None
