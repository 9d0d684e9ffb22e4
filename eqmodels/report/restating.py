"""A run, restated as the single curves that the library's closed forms predict."""

from collections.abc import Iterator, Mapping
from typing import Any

from eqmodels.analysis.packing import quantities
from eqmodels.analysis.service import share_of_feed, threshold
from eqmodels.data.runs.column import Column
from eqmodels.data.runs.run import Run
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import parse_quantity


def solutes(run: Run) -> Iterator[tuple[str, Run]]:
    """Closed forms know no competition, so each curve is fitted alone; isotherms together."""
    if len(run.components) < 2 or run.kind == "isotherm":
        yield "", run
        return
    for component in run.components:

        def own(table: Mapping[str, Any], component: str = component) -> dict[str, Any]:
            names = sorted(table, key=lambda name: "[" in name)
            return {
                split_name(k)[0]: table[k] for k in names if split_name(k)[1] in (None, component)
            }

        yield component, Run(own(run.columns), own(run.parameters), name=run.name)


def fittable(run: Run, breakthrough: Any) -> Run:
    """With the quantities that the candidates predict."""
    if run.kind == "breakthrough_times":
        share = share_of_feed(threshold(breakthrough), quantities(run.parameters))
        return run.with_parameters({"breakthrough_fraction": share})
    if run.kind == "breakthrough" and "time" not in run:
        return _as_ratio(run)
    if run.kind != "kinetics" or any(name.startswith("loading") for name in run.columns):
        return run
    return _as_loading(run)


def _as_ratio(run: Run) -> Run:
    """Against throughput the models have no units, so the outlet must have none."""
    name, steady = run.measured[0], quantities(run.parameters)
    feeds = [x for key, x in steady.items() if split_name(key)[0] == "feed" and x.value]
    if name.startswith("relative_") or len(feeds) != 1:
        return run
    columns = {key: x for key, x in run.columns.items() if key != name}
    columns[f"relative_{name}"] = run[name].scaled(1 / feeds[0].to(run[name].unit), "")
    return Run(columns, name=run.name)


def _as_loading(run: Run) -> Run:
    """What the bath lost, per mass of sorbent."""
    name, stated = run.measured[0], {split_name(k)[0]: x for k, x in run.parameters.items()}
    if "dose" in stated:
        dose = parse_quantity(stated["dose"]).to("g/L")
    elif {"sorbent_mass", "volume"} <= stated.keys():
        dose = parse_quantity(stated["sorbent_mass"]).to("g") / parse_quantity(stated["volume"]).to(
            "L"
        )
    else:
        raise DataError("A bath's concentrations need the sorbent per volume, like dose=1 g/L.")
    bath, times = run.observed(name, ["time"]).values()
    if "initial_concentration" in stated:
        start = parse_quantity(stated["initial_concentration"]).to(bath.unit)
    elif (times.values == 0).any():
        start = bath.values[times.values == 0].mean()
    else:
        raise DataError("Give the bath at time zero, like initial_concentration=50 mg/L.")
    if dose <= 0 or bath.censored.any():
        raise DataError("Loadings need a positive dose, and a bath that stays above detection.")
    amount = bath.unit.removesuffix("/L") if bath.unit.endswith("/L") else f"({bath.unit})*L"
    spread = None if bath.deviations is None else bath.deviations / dose
    loading = Column((start - bath.values) / dose, f"{amount}/g", spread)
    return Run({"time": times, "loading": loading}, name=run.name)
