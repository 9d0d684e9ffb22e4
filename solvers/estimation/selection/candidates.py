"""The models of a ranking, each with its share of the values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from eqmodels.solvers.estimation.objective import adapting, naming
from eqmodels.solvers.estimation.objective.assembly import assemble, prepared_models
from eqmodels.solvers.estimation.objective.instrument import is_setting
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.objective.settings import Settings
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.solvers.estimation.objective.wanted import without_value
from eqmodels.symbolic.errors import InputError, ModelError, ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import redeclare, split_name

_BOUNDS = {"lower", "upper", "log"}


@dataclass(frozen=True, eq=False)
class Candidate:
    """`compared` is the model with all that is not estimated marked as known."""

    name: str
    setup: Setup
    compared: Model
    problem: Problem | InputError  # or why it cannot be fitted itself

    @property
    def estimated(self) -> list[str]:
        """The names of its free parameters."""
        return [x.name for x in self.compared.parameters if not x.declaration.known]

    @property
    def is_unrestricted(self) -> bool:
        """Whether, bounds aside, its equations alone say which curves it can draw."""
        options = (self.setup.estimate or {}).values()
        return (
            all(each.keys() <= {"start", "unit", *_BOUNDS} for each in options)
            and len(set(self.setup.models)) == 1
        )

    @property
    def is_dynamic(self) -> bool:
        """Whether it needs a simulation."""
        return any(model.is_dynamic for model in self.setup.models)

    @property
    def has_bounds(self) -> bool:
        """Whether the user narrowed a parameter's domain."""
        return any(each.keys() & _BOUNDS for each in (self.setup.estimate or {}).values())

    @property
    def units(self) -> dict[str, str]:
        """Those that the user asked for."""
        return {k: v["unit"] for k, v in (self.setup.estimate or {}).items() if "unit" in v}

    @property
    def conditions(self) -> dict[str, Any]:
        """The values that it uses, as the first run has them."""
        run, values = self.setup.runs[0], self.setup.values_for(0)
        values |= run.steps[0].values if len(run.steps) == 1 else {}
        values |= {k: (column.values[0], column.unit) for k, column in run.columns.items()}
        return {
            name: x
            for name, x in values.items()
            if naming.takes(self.compared, name) and not isinstance(x, Series)
        }

    def varies(self, name: str) -> bool:
        """Whether a condition differs between runs, rows or steps."""
        names, seen = {name, split_name(name)[0]}, set()
        for index, run in enumerate(self.setup.runs):
            tables = [self.setup.values_for(index), *(step.values for step in run.steps)]
            own = {str(table[each]) for table in tables for each in names if each in table}
            own |= {
                f"{x} {run[each].unit}" for each in names if each in run for x in run[each].values
            }
            seen |= own or {""}
        return len(seen) > 1


def candidates_of(
    models: Any, runs: Any, parameters: Mapping[Any, Any] | None, estimate: Any, settings: Settings
) -> list[Candidate]:
    """Each model with its share of the values, once every value is known to concern one."""
    is_list = isinstance(models, Sequence) and bool(models)
    parts = [m if isinstance(m, list | tuple) else [m] for m in models] if is_list else [[]]
    if not all(each and all(isinstance(m, Model) for m in each) for each in parts):
        raise ModelError("Give a list of models, such as [lib.langmuir, lib.freundlich].")
    labels = _labels(parts)
    setups = [Setup.checked(model, runs, parameters, estimate, (), settings) for model in models]
    found = [_candidate(label, setup) for label, setup in zip(labels, setups, strict=True)]
    for name in [*setups[0].parameters, *(setups[0].estimate or ())]:
        if not any(name in c.setup.parameters or name in (c.setup.estimate or ()) for c in found):
            raise ParameterError(f"None of the models uses {name!r}.")
    return found


def _labels(candidates: Sequence[Sequence[Model]]) -> list[str]:
    """Names that tell the candidates apart, like `column (film)` and `column (pore diffusion)`."""
    names = [" + ".join(dict.fromkeys(model.name for model in each)) for each in candidates]
    labels = list(names)
    for features_of in (_phrases, _phrases_and_parameters):
        for name in {
            name for name, label in zip(names, labels, strict=True) if labels.count(label) > 1
        }:
            alike = {i: features_of(candidates[i]) for i, x in enumerate(names) if x == name}
            for i, features in alike.items():
                own = [x for x in features if not all(x in other for other in alike.values())]
                labels[i] = f"{name} ({', '.join(own)})" if own else name
    return [f"{x} ({i})" if labels.count(x) > 1 else x for i, x in enumerate(labels, 1)]


def _phrases(models: Sequence[Model]) -> list[str]:
    parts = [part for model in models for part in re.split(", | with ", model.description)]
    return list(dict.fromkeys(filter(None, parts)))


def _phrases_and_parameters(models: Sequence[Model]) -> list[str]:
    names = [x.declaration.base_name for model in models for x in model.parameters]
    return list(dict.fromkeys([*_phrases(models), *names]))


def _candidate(name: str, whole: Setup) -> Candidate:
    models = prepared_models(replace(whole, is_part=True))
    used = [
        name
        for index, model in enumerate(whole.models)
        for name in adapting.with_values(model, whole.values_for(index))[1]
    ]
    values = {
        k: v
        for k, v in whole.parameters.items()
        if k in used or any(naming.uses(m, k) for m in models)
    }
    listed = {
        k: v
        for k, v in (whole.estimate or {}).items()
        if any(k in m or is_setting(m, k) for m in models)
    }
    unlisted = [k for k in without_value(whole, models) if split_name(k)[0] not in listed]
    setup = replace(whole, parameters=values, estimate={k: {} for k in unlisted} | listed or None)
    free = set(setup.estimate or ())
    marks = {
        x: redeclare(x, known=not free & {x.name, x.declaration.base_name})
        for x in models[0].parameters
    }
    compared = models[0].substitute({old: new for old, new in marks.items() if old != new})
    try:
        return Candidate(name, setup, compared, assemble(setup))
    except InputError as error:
        return Candidate(name, setup, compared, type(error)(f"{name}: {error}"))
