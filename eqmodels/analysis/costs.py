"""The cost of treating a volume with a sorbent that is eluted and used again."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqmodels.analysis.curve_measures import Measures
from eqmodels.analysis.design_result import Design, curve_of, exact
from eqmodels.analysis.elution import Elution
from eqmodels.analysis.scale_up import required
from eqmodels.data.runs.caveats import announced
from eqmodels.library.sources import CHATTERJEE
from eqmodels.solvers.estimation.objective.settings import whole_number
from eqmodels.symbolic.errors import ParameterError, UnitError, suggestion
from eqmodels.symbolic.units import Quantity, parse_unit
from eqmodels.symbolic.values import named_quantity

_PER = {
    "sorbent": "kg",
    "disposal": "kg",
    "regeneration": "kg",
    "eluent": "m^3",
    "operation": "m^3",
    "equipment": "(kg*h)",
}
_PRICE = re.compile(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*([^\d\s/,.][^\s/]*|)\s*(/.+)")
_MOST_CYCLES = 1000
_PURPOSE = "The cost"


@dataclass(frozen=True)
class _Plant:
    """Per kilogram of sorbent, in cubic metres and hours."""

    prices: Mapping[str, float]
    treated: float  # by fresh sorbent
    hours_per_volume: float  # to pass a cubic metre of feed for each kilogram
    hours_per_eluent: float
    loss: float

    def volume(self, cycles: int, freed: Any) -> Any:
        """Treated in the sorbent's life. An elution frees that share of what capacity is left."""
        return self.treated * (1 + freed * np.sum((1 - self.loss) ** np.arange(1, cycles)))

    def parts(self, cycles: int, eluent: Any, freed: Any) -> dict[str, Any]:
        """Each price's share of the cost per volume. The last loading is not eluted."""
        volume, elutions = self.volume(cycles, freed), cycles - 1
        hours = volume * self.hours_per_volume + elutions * eluent * self.hours_per_eluent
        amounts = {"sorbent": 1, "disposal": 1, "regeneration": elutions, "operation": volume}
        amounts |= {"eluent": elutions * eluent, "equipment": hours}
        return {name: price * amounts[name] / volume for name, price in self.prices.items()}


def cycle_cost(
    loading: Measures,
    elution: Any,
    prices: Mapping[str, str],
    parameters: Mapping[str, Any] | None = None,
    *,
    loss_per_cycle: Any,
    cycles: int | None = None,
    eluent_volume: Any = None,
    most_cycles: int = 100,
    component: str | None = None,
    step: int | None = None,
) -> Design:
    """The cost per volume treated, at the number of cycles and eluent volume that make it least.

    Parameters
    ----------
    loading : Measures
        `eq.measures` of a loading curve.
    elution, parameters, step
        The curve that followed, as for `measures`.
    prices : mapping
        Like `{"sorbent": "4 EUR/kg", "eluent": "30 EUR/m^3"}`.
    loss_per_cycle : quantity
        The share of the capacity that each cycle costs.
    cycles, eluent_volume : optional
        Stating one keeps it fixed. The volume is that of the tested bed.
    most_cycles : int, optional
        The end of the search.
    component : str, optional
        The solute that decides, if there are several.

    Returns
    -------
    Design
        The cost, and the choices that give it.

    Raises
    ------
    InputError
        If a price or a condition is missing.

    Examples
    --------
    >>> bed = {"feed": "10 mg/L", "flow": "9 mL/min", "sorbent_mass": "5 g", "length": "15 cm"}
    >>> run = eq.Run({"time": ([0, 10, 20], "h"), "relative_outlet": [0, 0, 1]}, bed)
    >>> eluate = {"time": ([0, 10, 20, 40], "min"), "outlet": ([0, 500, 200, 0], "mg/L")}
    >>> prices = {"sorbent": "20 EUR/kg", "eluent": "50 EUR/m^3"}
    >>> elution = eq.Run(eluate, {"flow": "9 mL/min"})
    >>> "cycles" in eq.cycle_cost(eq.measures(run), elution, prices, loss_per_cycle="8 %")
    True
    """
    known, currency = _prices(prices)
    loss = named_quantity("loss_per_cycle", loss_per_cycle).to("")
    if not 0 <= loss < 1:
        raise ParameterError(f"loss_per_cycle must be a share from 0 to below 1, not {loss:g}.")
    most = whole_number("most_cycles", most_cycles, 1, _MOST_CYCLES)
    fixed = None if cycles is None else whole_number("cycles", cycles, 1, _MOST_CYCLES)
    if not isinstance(loading, Measures):
        raise ParameterError("loading takes the result of eq.measures on the loading curve.")
    curve = Elution.of(elution, parameters or {}, loading, component, step)
    treated = required(loading, "breakthrough_volume", curve.component, _PURPOSE).to("m^3")
    mass = required(loading, "usage_rate", curve.component, _PURPOSE).to("kg/m^3") * treated
    hours = 0.0
    if "equipment" in known:
        hours = required(loading, "breakthrough_time", curve.component, _PURPOSE).to("h")
    per_eluent = curve.hours_per_volume() if "equipment" in known else 0.0
    plant = _Plant(known, treated / mass, hours * mass / treated, per_eluent * mass, loss)
    volumes = curve.candidates(eluent_volume)
    freed, counts = curve.freed(volumes), np.arange(1, max(most, fixed or 0) + 1)
    costs = np.array([sum(plant.parts(int(n), volumes / mass, freed).values()) for n in counts])
    count = fixed or int(counts[costs.min(axis=1).argmin()])
    best = int(costs[count - 1].argmin())
    volume, share = (volumes[best], freed[best]) if count > 1 else (0.0, 0.0)
    parts, unit = plant.parts(count, volume / mass, share), f"{currency}/m^3"
    results = {
        "cost": Quantity(sum(parts.values()), unit),
        "cycles": Quantity(count),
        "eluent_volume": Quantity(volume * 1e3, "L"),
        "eluent_per_sorbent": Quantity(volume * 1e3 / mass, "L/kg"),
        "desorption_efficiency": Quantity(100 * share, "%"),
        "treated_per_sorbent": Quantity(plant.volume(count, share), "m^3/kg"),
    } | {f"{name}_cost": Quantity(x, unit) for name, x in parts.items()}
    caveats = list(curve.caveats)
    if fixed is None and count == most > 1:
        caveats.append(
            f"The cost still falls at {most} cycles. Raise most_cycles if the sorbent lasts."
        )
    if eluent_volume is None and count > 1 and best == len(volumes) - 1:
        caveats.append("The cost still falls where the elution curve ends. Elute for longer.")
    notes = (
        "Each cycle loads to breakthrough, and each but the last is eluted.",
        f"Capacity fades by {100 * loss:g} % a cycle, and an elution frees the share of it that "
        "the same volume freed in the test.",
    )
    table = curve_of({"cycles": "", "cost": unit}, counts, costs.min(axis=1))
    found = {name: exact(value) for name, value in results.items()}
    citation = f"{CHATTERJEE}, section 6.2"
    return announced(Design("Cost over cycles", found, table, notes, tuple(caveats), citation))


def _prices(prices: Mapping[str, str]) -> tuple[dict[str, float], str]:
    """Each price per the unit in `_PER`, and their one currency."""
    if not isinstance(prices, Mapping) or not {"sorbent", "eluent"} <= prices.keys():
        raise ParameterError("Give prices like {'sorbent': '4 EUR/kg', 'eluent': '30 EUR/m^3'}.")
    found, currencies = {}, set()
    for name, given in prices.items():
        if name not in _PER:
            raise ParameterError(f"There is no price {name!r}. {suggestion(name, _PER)}")
        match = _PRICE.fullmatch(str(given)[:200])
        if not match or parse_unit(match[3]).dimension != parse_unit(f"/{_PER[name]}").dimension:
            raise UnitError(f"Write the price of {name} like '4 EUR/{_PER[name]}', not {given!r}.")
        found[name] = named_quantity(name, f"{match[1]} {match[3]}").to(f"/{_PER[name]}")
        if found[name] < 0:
            raise ParameterError(f"The price of {name} must not be negative.")
        currencies.add(match[2])
    if len(currencies) > 1:
        raise UnitError(f"Give all prices in one currency, not in {sorted(currencies)}.")
    return found, currencies.pop() or "1"
