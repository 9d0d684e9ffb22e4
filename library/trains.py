"""Beds in series, in parallel and in layers, and switching them from lag to lead."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import sympy

from eqmodels.library.stages import check_connection, numbered_stages, together
from eqmodels.library.streams import fed_by, outputs_named, ports
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import NEXT_LAYER, Step
from eqmodels.symbolic.symbols import declared_in, is_time, kind_of, redeclare

# The known parameters that describe a layer, and not the liquid or the vessel.
_OF_A_LAYER = r"length|bed_porosity|active_fraction|particle_\w+|size\d+_\w+|initial_loading"


def series(models: Sequence[Model], separate: Collection[str] = ()) -> Model:
    """The models one after another, each fed by the outlet of the one before.

    Parameters
    ----------
    models : sequence of Model
        Two or more, each with an input `feed` and an output `outlet`.
    separate : collection of str
        Parameters that differ from one to the next, and become `length_1`, `length_2` and so
        on. The others are common.

    Returns
    -------
    Model
        Variables and outputs are numbered, as in `q_1` and `outlet_1`. `outlet` is the last
        one's, and `held` the sum.

    Raises
    ------
    ModelError
        If the models cannot be connected, or a separate name is not a parameter.

    Examples
    --------
    >>> "length_2" in lib.series([lib.column(), lib.column()], separate=["length"])
    True
    """
    stages = numbered_stages(models, separate, "A series")
    stream = ports(stages[0])[0]
    for number, unfed in enumerate(stages):
        stages[number] = fed_by(unfed, stream)
        stream = outputs_named(stages[number], "outlet")
    description = " then ".join(model.name for model in models)
    return together(stages, stream).replace(name="series", description=description)


def parallel(models: Sequence[Model], separate: Collection[str] = ()) -> Model:
    """The models side by side on one feed, with their outlets blended.

    `flow` is the flow through each. With `lead_lag` steps, the oldest bed is changed each time,
    which staggers their ages.

    Parameters
    ----------
    models : sequence of Model
        Two or more, each with an input `feed` and an output `outlet`.
    separate : collection of str
        Parameters that differ from one to the next. They are numbered, as in `length_2`.

    Returns
    -------
    Model
        Variables and outputs are numbered as in `series`. `outlet` is the blend.

    Raises
    ------
    ModelError
        If the models cannot be connected, or a separate name is not a parameter.

    Examples
    --------
    >>> plant = lib.parallel([lib.column(), lib.column()])
    >>> change_out = lib.lead_lag(plant, eq.Step("90 day"))
    >>> change_out.replace["c_1"], change_out.replace["c_2"]
    ('c_2', None)
    """
    stages = numbered_stages(models, separate, "A parallel plant")
    outlets = [outputs_named(stage, "outlet") for stage in stages]
    blend = {name: sum(outlet[name] for outlet in outlets) / len(stages) for name in outlets[0]}
    description = " beside ".join(model.name for model in models)
    return together(stages, blend).replace(name="parallel", description=description)


def layered(layers: Sequence[Model]) -> Model:
    """One vessel with layers of different sorbents, listed from the inlet.

    Each layer has its own model, and its own `length_1`, `bed_porosity_1`, `q_max_1` and so on.
    The flow, the diameter, and what describes the liquid or the solutes are common. Solute passes
    from layer to layer as in a `series`: none disperses back across an interface.

    Parameters
    ----------
    layers : sequence of Model
        Two columns or more, with the same components.

    Returns
    -------
    Model
        `outlet_1` is what leaves the first layer, and `outlet` what leaves the bed.

    Raises
    ------
    ModelError
        If the layers cannot be connected.

    Examples
    --------
    >>> bed = lib.layered([lib.column(isotherm="linear"), lib.column(isotherm="langmuir")])
    >>> "partition_1" in bed, "q_max_2" in bed, "flow" in bed
    (True, True, True)
    """
    check_connection(layers, (), "A layered bed")
    declared = [x.declaration for layer in layers for x in layer.parameters]
    own = {x.base_name for x in declared if not x.known or re.fullmatch(_OF_A_LAYER, x.base_name)}
    bed = series([layers[0], *map(_as_next_layer, layers[1:])], sorted(own))
    description = "; then ".join(layer.description or layer.name for layer in layers)
    return bed.replace(name="layered bed", description=description)


def _as_next_layer(model: Model) -> Model:
    leaving = declared_in(outputs_named(model, "outlet").values())
    positions = [x for x in leaving if kind_of(x) == "coordinate" and not is_time(x)]
    return model.substitute({x: redeclare(x, description=NEXT_LAYER) for x in positions})


def lead_lag(model: Model, step: Step) -> Step:
    """The step, begun by taking out the first bed, moving the others up, and adding a fresh one.

    Parameters
    ----------
    model : Model
        A `series` of like beds, or a `parallel` plant, of which the oldest bed is changed.
    step : Step
        What follows the change.

    Returns
    -------
    Step
        With the moves under its `replace`.

    Raises
    ------
    ModelError
        If the beds are not alike, or fade.

    Examples
    --------
    >>> pair = lib.series([lib.column(), lib.column()])
    >>> lib.lead_lag(pair, eq.Step("100 h")).replace["c_1"]
    'c_2'
    """
    by_stage: dict[int, dict[str, tuple[sympy.Symbol, ...]]] = {}
    for variable in model.unknowns:
        if match := re.fullmatch(r"(.+)_(\d+)", variable.declaration.base_name):
            by_stage.setdefault(int(match[2]), {})[match[1]] = variable.declaration.over
    count = len(by_stage)
    if count < 2 or any(by_stage.get(n + 1) != by_stage.get(1) for n in range(count)):
        raise ModelError(
            "Lead-lag switching needs a series of beds with the same equations and the same size."
        )
    if "loss_per_cycle" in model:
        raise ModelError(
            "Fading counts the cycles of the whole process, so a fresh bed would come in faded. "
            "Use lead-lag switching or fading, not both."
        )
    for name in {x.declaration.base_name for x in model.parameters}:
        if name.endswith("_1") and not name.startswith("initial_") and f"{name[:-1]}2" in model:
            raise ModelError(
                f"The beds differ in {name[:-2]}, which would stay behind when they move. "
                "Lead-lag switching needs beds that are alike."
            )
    moves = {
        f"{name}_{n}": f"{name}_{n + 1}" if n < count else None
        for n in range(1, count + 1)
        for name in by_stage[1]
    }
    return replace(step, replace={**moves, **step.replace})
