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
    """Times, uptakes and zone lengths of a run, a simulation's result, or a DataFrame.

    `parameters` add to the curve's own conditions, or replace them: `feed`, `flow`,
    `sorbent_mass`, `length` and `diameter`. A threshold is a share of the feed or a
    concentration, or a mapping of those by component. `step` picks one of several, from 1.

    With `after`, the measures of the loading that came before, the curve is an elution, which is
    stopped at `recovery`. `units` are those of a DataFrame whose headers state none.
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
