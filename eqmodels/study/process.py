"""The `[process]` table: what is built around the model."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from eqmodels.library import cycling, piping, trains
from eqmodels.library.fouling import with_fouling
from eqmodels.library.sensitive import with_temperature
from eqmodels.study.table import Table
from eqmodels.symbolic.errors import suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import declared_in, join_name, split_name

MAX_COLUMNS = 20


def read_process(table: Table, model: Model, given: Collection[str]) -> Model:
    """The whole plant. `given` names all that the study has values for."""
    table.only(
        (
            "fading",
            "columns",
            "dead_volume",
            "tank",
            "recycle",
            "parallel",
            "bypass",
            "fouling",
            "with_temperature",
        )
    )
    names = {split_name(name)[0] for name in given}
    if "columns" in table and "parallel" in table:
        raise table.refuse("Beds stand in series (columns) or side by side (parallel). Give one.")
    key, join = ("parallel", trains.parallel) if "parallel" in table else ("columns", trains.series)
    count = table.get(key, int, 1)
    if not 1 <= count <= MAX_COLUMNS:
        raise table.refuse(f"{key} must be from 1 to {MAX_COLUMNS}, not {count}.")
    numbered = {match[1] for name in names if (match := re.fullmatch(r"(.+)_\d+", name))}
    model = _preloaded(model, names | numbered if count > 1 else names)
    for name in table.texts("with_temperature"):
        model = with_temperature(model, name)
    if "fouling" in table:
        model = _fouled(model, table.table("fouling"))
    if "fading" in table:
        model = cycling.with_fading(model, table.get("fading", str))
    if count > 1:
        # A name such as q_max_2 may be the model's own.
        wanted = {re.sub(r"_\d+$", "", name) for name in names if name not in model} & numbered
        model = join([model] * count, sorted(wanted))
    for key, add in (("dead_volume", piping.with_dead_volume), ("tank", piping.with_tank)):
        sides = table.get(key, (str, list), [])
        for where in [sides] if isinstance(sides, str) else sides:
            model = add(model, where)
    if table.get("recycle", bool, False):
        model = piping.with_recycle(model)
    return piping.with_bypass(model) if table.get("bypass", bool, False) else model


def _fouled(model: Model, table: Table) -> Model:
    table.only(("water", "compounds", "parameter"))
    if "water" not in table or "compounds" not in table:
        raise table.refuse('Write it like { water = "Rhine", compounds = "aromatics" }.')
    water, compounds = table.get("water", str), table.get("compounds", (str, dict))
    return with_fouling(model, water, compounds, table.get("parameter", str, "freundlich_k"))


def of_layer(values: Table, number: int, model: Model) -> Table:
    """A layer's values under the names that they have in the whole bed, such as `length_2`."""
    known, numbered = _settable(model), {}
    own = [name.removesuffix(f"_{number}") for name in known if name.endswith(f"_{number}")]
    for name, value in values.entries.items():
        base_name, component = split_name(name)
        if base_name not in own:
            raise values.refuse(
                f"{name} is not a parameter of this layer; what all have in common goes under "
                f"[parameters]. {suggestion(base_name, sorted(own))}"
            )
        numbered[join_name(f"{base_name}_{number}", component)] = value
    return Table(numbered, values.where)


def _settable(model: Model) -> set[str]:
    atoms = declared_in([*model.parameters, *(value for _, value in model.alternatives)])
    return {x.declaration.base_name for x in atoms}


def _preloaded(model: Model, names: Collection[str]) -> Model:
    """A value for a starting state is all it takes to ask for one."""
    variables = dict.fromkeys(x.declaration.base_name for x in model.unknowns if x.args)
    initial = {variable: cycling.initial_name(variable) for variable in variables}
    wanted = [x for x, name in initial.items() if name in names and name not in model]
    return cycling.preloaded(model, wanted) if wanted else model


def for_each_column(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values, with `length` standing for each of `length_1`, ... that has none of its own."""
    known = _settable(model)
    common: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for name, value in values.items():
        base_name, component = split_name(name)
        stages = [x for n in range(MAX_COLUMNS) if (x := f"{base_name}_{n + 1}") in known]
        if base_name in known or len(stages) < 2:
            own[name] = value
        else:
            common |= {join_name(x, component): value for x in stages if x not in values}
    return common | own
