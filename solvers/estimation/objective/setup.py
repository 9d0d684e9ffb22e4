"""All that decides a fit, as it was asked for, in a form that can be saved."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import sympy

from eqmodels.data.runs.column import Column
from eqmodels.data.runs.conditions import overridden
from eqmodels.data.runs.plain import decode_values, encode_values
from eqmodels.data.runs.run import Run
from eqmodels.solvers.estimation.jobs.running import digest
from eqmodels.solvers.estimation.objective.adapting import is_formula
from eqmodels.solvers.estimation.objective.settings import Settings
from eqmodels.solvers.estimation.objective.unknowns import options_by_name
from eqmodels.symbolic.errors import DataError, ModelError, ParameterError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.serialisation import from_plain, to_plain
from eqmodels.symbolic.units import parse_unit
from eqmodels.symbolic.values import flatten


@dataclass(frozen=True, eq=False)
class Setup:
    """One model for each run. With no `estimate`, all that has no value is estimated."""

    models: tuple[Model, ...]
    runs: tuple[Run, ...]
    parameters: Mapping[str, Any]
    estimate: Mapping[str, Mapping[str, Any]] | None
    constraints: tuple[Any, ...]
    settings: Settings
    is_part: bool = False  # of a larger setup, so that some parameters may concern other models

    @classmethod
    def checked(
        cls,
        model: Any,
        runs: Any,
        parameters: Mapping[Any, Any] | None,
        estimate: Any,
        constraints: Any,
        settings: Settings,
    ) -> "Setup":
        """From the arguments of `fit`."""
        runs = listed_runs(runs)
        models = list(model) if isinstance(model, list | tuple) else [model] * len(runs)
        if wrong := [each for each in models if not isinstance(each, Model)]:
            raise ModelError(
                f"{repr(wrong[0])[:60]} is not a model. Give one like eq.library.langmuir, or your "
                "own eq.Model."
            )
        if len(models) != len(runs):
            raise ModelError(
                f"Give one model, or one for each run ({len(runs)}), not {len(models)}. To compare "
                "models, use eq.rank."
            )
        if not isinstance(parameters, Mapping | None):
            raise ParameterError("Give the parameters by name, like {'flow': '5 mL/min'}.")
        components = list(dict.fromkeys(name for run in runs for name in run.components))
        models = [
            each
            if each.components or not run.components
            else each.for_components([name for name in components if name in run.components])
            for each, run in zip(models, runs, strict=True)
        ]
        values = {
            name: float(x) if isinstance(x, sympy.Expr) and x.is_number else x
            for name, x in flatten(parameters or {}).items()
        }
        single = isinstance(constraints, str | sympy.Basic)
        return cls(
            tuple(models),
            tuple(runs),
            values,
            None if estimate is None else options_by_name(estimate),
            (constraints,) if single else tuple(constraints),
            settings,
        )

    @cached_property
    def run_names(self) -> tuple[str, ...]:
        """Each run's name, or its number from 1 where the names do not tell them apart."""
        names = [re.sub("@", "", run.name) for run in self.runs]
        if all(names) and len(set(names)) == len(names):
            return tuple(names)
        return tuple(str(number) for number in range(1, len(names) + 1))

    def run_index(self, run: int | str) -> int:
        """The place of a run, given by name or by place."""
        names = self.run_names
        if run not in names and run not in range(len(names)):
            hint = suggestion(run, names) if isinstance(run, str) else "The first is 0."
            raise ParameterError(f"There is no run {run!r}. {hint}")
        return names.index(run) if isinstance(run, str) else run

    def values_for(self, index: int) -> dict[str, Any]:
        """The parameters and conditions of one run. Its own come first."""
        return overridden(self.parameters, self.runs[index].parameters)

    @cached_property
    def comparable_runs(self) -> tuple[Run, ...]:
        """The runs with times worked out, and each quantity in the first unit given for it."""
        numbers = {k: v for k, v in self.parameters.items() if not is_formula(v)}
        runs = [run if "time" in run else run.with_parameters(numbers) for run in self.runs]
        units: dict[tuple[str, str], str] = {}

        def restated(name: str, column: Column) -> Column:
            meaning = parse_unit(column.unit)
            kind = repr((sorted(meaning.dimension.items()), meaning.solute_power))
            unit = units.setdefault((name, kind), column.unit)
            if unit == column.unit:
                return column
            deviations = column.deviations
            if deviations is not None:
                deviations = deviations * meaning.scale / parse_unit(unit).scale
            return Column(column.to(unit), unit, deviations, column.censored, column.replicates)

        return tuple(
            replace(run, columns={k: restated(k, column) for k, column in run.columns.items()})
            for run in runs
        )

    @cached_property
    def identity(self) -> str:
        """A hash of it all."""
        return digest(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        distinct = list(dict.fromkeys(self.models))
        formulas = {k: to_plain(v) for k, v in self.parameters.items() if is_formula(v)}
        return {
            "models": [to_plain(model) for model in distinct],
            "runs": [
                {"model": distinct.index(model), "sha256": run.digest, "data": run.to_dict()}
                for model, run in zip(self.models, self.runs, strict=True)
            ],
            "values": encode_values(
                {k: v for k, v in self.parameters.items() if k not in formulas}
            ),
            "formulas": formulas,
            "estimate": self.estimate and list(self.estimate.items()),
            "constraints": [c if isinstance(c, str) else to_plain(c) for c in self.constraints],
            "settings": asdict(self.settings),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Setup":
        """The reverse of `to_dict`."""
        models = [from_plain(model) for model in data["models"]]
        runs = [Run.from_dict(entry["data"]) for entry in data["runs"]]
        if [run.digest for run in runs] != [entry["sha256"] for entry in data["runs"]]:
            raise DataError("The data no longer match their hash: they were changed after the fit.")
        formulas = {name: from_plain(formula) for name, formula in data["formulas"].items()}
        return cls.checked(
            [models[entry["model"]] for entry in data["runs"]],
            runs,
            decode_values(data["values"]) | formulas,
            data["estimate"] and dict(data["estimate"]),
            [c if isinstance(c, str) else from_plain(c) for c in data["constraints"]],
            Settings(**data["settings"]),
        )


def listed_runs(runs: Any) -> Sequence[Run]:
    """One run or several, as a list."""
    listed = list(runs) if isinstance(runs, Iterable) and not isinstance(runs, str) else [runs]
    if not listed or not all(isinstance(run, Run) for run in listed):
        raise DataError("Give the data as an eq.Run or a list of them; eq.read reads a file.")
    return listed
