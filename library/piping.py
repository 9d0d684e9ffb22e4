"""What surrounds a bed: a recycle, and mixed or unmixed volumes before and after it."""

from collections.abc import Callable

import sympy

from eqmodels.library.options import check_option
from eqmodels.library.particle import equal
from eqmodels.library.streams import fed_by, joined, labelled, outputs_named, ports
from eqmodels.library.symbols import condition
from eqmodels.symbolic.clauses import at
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Coordinate, Variable, redeclare

_recycle_fraction = condition(
    "recycle_fraction", "", "f", "share of the flow that returns to the inlet", "[0, 1]"
)
_peclet = condition("dead_volume_peclet", "", "Pe_d", "Peclet number of dead volumes", default=100)
_SIDES = {"before": "inlet", "after": "outlet"}

Vessel = Callable[[str, sympy.Expr, sympy.Symbol], Model]


def with_recycle(model: Model) -> Model:
    """The model with `recycle_fraction` of its outlet mixed into its feed; 1 closes the loop.

    `flow` remains the flow through the bed, so correlations still hold. The fresh feed, and
    the product, is `(1 - recycle_fraction) * flow`.

    Parameters
    ----------
    model : Model
        It needs an input called `feed` and an output called `outlet`.

    Returns
    -------
    Model
        With the same outputs.

    Raises
    ------
    ModelError
        If it cannot be connected, or has a recycle already.

    Examples
    --------
    >>> "recycle_fraction" in lib.with_recycle(lib.column())
    True
    """
    feed, outlet = ports(model)
    if "recycle_fraction" in model:
        raise ModelError(f"{model.name} has a recycle already.")
    f = _recycle_fraction
    return fed_by(model, {name: (1 - f) * feed[name] + f * outlet[name] for name in feed})


def with_bypass(model: Model) -> Model:
    """The model with some of the feed led around it and blended with what leaves it.

    `bypass_fraction` is the untreated share of the product. `flow` remains the flow through the
    bed, so the product is `flow / (1 - bypass_fraction)`.

    Parameters
    ----------
    model : Model
        It needs an input called `feed` and an output called `outlet`.

    Returns
    -------
    Model
        Its `outlet` is the blend, and `treated` is what leaves the bed.

    Raises
    ------
    ModelError
        If it cannot be connected, or has a bypass already.

    Examples
    --------
    >>> list(lib.with_bypass(lib.column()).outputs)
    ['outlet', 'loading', 'held', 'treated']
    """
    feed, outlet = ports(model)
    if "bypass_fraction" in model:
        raise ModelError(f"{model.name} has a bypass already.")
    f = condition("bypass_fraction", "", "f_b", "share of the product that is untreated", "[0, 1)")
    blend = {name: (1 - f) * outlet[name] + f * feed[name] for name in feed}
    outputs = model.outputs | labelled("outlet", blend) | labelled("treated", outlet)
    return model.replace(outputs=outputs)


def with_tank(model: Model, where: str) -> Model:
    """The model with a stirred tank of liquid before or after it.

    Parameters
    ----------
    model : Model
        It needs an input `feed`, an output `outlet` and a parameter `flow`.
    where : str
        "before" or "after".

    Returns
    -------
    Model
        With the parameter `inlet_tank_volume` or `outlet_tank_volume`.

    Raises
    ------
    ModelError
        If it cannot be connected, or has such a volume there already.

    Examples
    --------
    >>> "inlet_tank_volume" in lib.with_tank(lib.column(), "before")
    True
    """
    return _with_vessel(model, where, _tank)


def with_dead_volume(model: Model, where: str) -> Model:
    """The model with tubing before or after it, which delays the flow and spreads it a little.

    The variance of the delay is about 2 / `dead_volume_peclet` of its square.

    Parameters
    ----------
    model : Model
        It needs an input `feed`, an output `outlet` and a parameter `flow`.
    where : str
        "before" or "after".

    Returns
    -------
    Model
        With the parameter `inlet_dead_volume` or `outlet_dead_volume`.

    Raises
    ------
    ModelError
        If it cannot be connected, or has such a volume there already.

    Examples
    --------
    >>> "outlet_dead_volume" in lib.with_dead_volume(lib.column(), "after")
    True
    """
    return _with_vessel(model, where, _tube)


def _tank(side: str, feed: sympy.Expr, flow: sympy.Symbol) -> Model:
    (t,), unit = feed.declaration.over, feed.declaration.unit
    volume = condition(f"{side}_tank_volume", "L", rf"V_\mathrm{{{side}}}", "volume of the tank")
    c = Variable(f"c_{side}_tank", unit, t, description="concentration in the tank")
    return Model(
        {f"{side} tank": equal(c.diff(t), flow / volume * (feed - c))},
        [at(t, 0, equal(c, 0))],
        {"outlet": c, "held": volume * c},
    )


def _tube(side: str, feed: sympy.Expr, flow: sympy.Symbol) -> Model:
    (t,), unit = feed.declaration.over, feed.declaration.unit
    volume = condition(f"{side}_dead_volume", "mL", rf"V_\mathrm{{d,{side}}}", "volume of tubing")
    x = Coordinate(f"x_{side}", end=1)
    c = Variable(f"c_{side}_tube", unit, (t, x), description="concentration in the tubing")
    balance = equal(c.diff(t), flow / volume * (c.diff(x, 2) / _peclet - c.diff(x)))
    return Model(
        {f"{side} dead volume": balance},
        [
            at(x, 0, equal(c - c.diff(x) / _peclet, feed)),
            at(x, 1, c.diff(x)),
            at(t, 0, equal(c, 0)),
        ],
        {"outlet": c.subs(x, 1), "held": volume * sympy.Integral(c, (x, 0, 1))},
    )


def _with_vessel(model: Model, where: str, build: Vessel) -> Model:
    check_option("where", where, _SIDES)
    feed, outlet = ports(model)
    if "flow" not in model:
        raise ModelError(f"{model.name} needs a parameter called flow, to fill another volume.")
    vessel = build(
        _SIDES[where], redeclare(next(iter(feed.values())), component=None), model["flow"]
    )
    if vessel.unknowns[0].declaration.name in model:
        raise ModelError(f"{model.name} has such a volume {where} it already.")
    vessel = vessel.for_components(model.components)
    if where == "before":
        model = fed_by(model, outputs_named(vessel, "outlet"))
        outputs = model.outputs
    else:
        vessel = fed_by(vessel, outlet)
        outputs = model.outputs | labelled("outlet", outputs_named(vessel, "outlet"))
    extra = outputs_named(vessel, "held")
    held = {name: x + extra[name] for name, x in outputs_named(model, "held").items()}
    return joined(model, vessel, outputs | labelled("held", held))
