"""Curve analysis: what an outlet curve says without any model."""

from collections.abc import Mapping
from typing import Any

from eqmodels.analysis.curve_loading import Found, loading_measures
from eqmodels.analysis.curve_measures import Measures, collect
from eqmodels.analysis.curve_trace import Trace, traces
from eqmodels.analysis.regeneration import elution_measures
from eqmodels.data.runs.caveats import announced
from eqmodels.symbolic.errors import ParameterError
from eqmodels.symbolic.symbols import join_name
from eqmodels.symbolic.units import parse_quantity


def measures(
    curve: Any,
    parameters: Mapping[str, Any] | None = None,
    *,
    breakthrough: Any = "5 %",
    saturation: Any = "95 %",
    step: int | None = None,
    after: Measures | None = None,
    recovery: Any = "90 %",
    units: Mapping[str, str] | None = None,
) -> Measures:
    """Times, uptakes and zone lengths of an outlet curve, with no model.

    Parameters
    ----------
    curve : Run, simulation result or DataFrame
        The outlet against time or throughput.
    parameters : mapping, optional
        Add to the curve's own conditions, or replace them: `feed`, `flow`, `sorbent_mass`,
        `length` and `diameter`.
    breakthrough, saturation : quantity or mapping, optional
        A share of the feed or a concentration, or a mapping of those by component.
    step : int, optional
        Picks one of several steps, from 1.
    after : Measures, optional
        Those of the loading that came before. The curve is then an elution.
    recovery : quantity, optional
        The share of the desorbed solute at which an elution is stopped.
    units : mapping, optional
        Of a DataFrame whose headers state none.

    Returns
    -------
    Measures
        Quantities by name. One that the curve does not determine is None.

    Raises
    ------
    DataError
        If the curve has no outlet.
    ParameterError
        If the feed is not known, or a threshold is out of range.

    Examples
    --------
    >>> run = eq.Run({"time": ([0, 10, 20], "h"), "relative_outlet": [0, 0, 1]})
    >>> print(eq.measures(run)["stoichiometric_time"])
    15 h
    """
    if after is not None and not isinstance(after, Measures):
        raise ParameterError("after takes the result of eq.measures on the loading curve.")
    found: Found = {}
    notes: list[str] = []
    caveats: list[str] = []
    every = list(traces(curve, parameters or {}, units, step))
    fed = [trace for trace in every if trace.feed is None or trace.feed.any()]
    eluent = [trace for trace in fed if trace.feed is not None]
    for trace in every:
        if after is not None and trace in eluent and len(eluent) < len(every):
            notes.append(f"{trace.component} is in the eluent, so it has no elution to measure.")
            continue
        if after is None and fed and trace not in fed:
            caveats.append(f"{trace.component} is not fed, so it has no breakthrough to measure.")
            continue
        if after is None:
            thresholds = _thresholds(trace, breakthrough, saturation, notes)
            own = loading_measures(trace, thresholds, notes, caveats)
        else:
            own = elution_measures(trace, after, recovery, notes, caveats)
        found |= {join_name(name, trace.component): value for name, value in own.items()}
        notes += trace.notes
    return announced(collect(found, notes, caveats))


def _thresholds(trace: Trace, early: Any, late: Any, notes: list[str]) -> dict[str, Any]:
    chosen = {"breakthrough": early, "saturation": late}
    whose = ""
    for name, given in chosen.items():
        if isinstance(given, Mapping):
            if trace.component not in given:
                raise ParameterError(f"{name} has no threshold for {trace.component or 'outlet'}.")
            chosen[name], whose = given[trace.component], f" of {trace.component}"
    early, late = map(parse_quantity, chosen.values())
    notes.append(f"Thresholds{whose}: breakthrough at {early}, saturation at {late}.")
    return chosen
