"""What measures, rankings and fits come to, in sentences."""

import math

import numpy as np

from eqmodels.analysis.curve_measures import Measures
from eqmodels.analysis.wording import (
    amount,
    figures,
    listed,
    model_name,
    quantity_name,
    unit_text,
    with_error,
)
from eqmodels.data.runs.run import Run
from eqmodels.report.readable import REFERRED, in_own_units
from eqmodels.solvers.estimation.objective.naming import INSTRUMENT
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.estimation.selection.ranking import Ranking
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import convert
from eqmodels.symbolic.values import reference_notes

_AS_GOOD = 2.0  # a difference in AICc below this decides nothing
_HEADLINE = ("breakthrough_time", "breakthrough_uptake", "saturation_uptake", "overshoot")
_NO_PLATEAU = 0.15  # of the Langmuir capacity; up to there the isotherm is all but straight


def from_curve(found: Measures, run: Run | None = None) -> list[str]:
    """The main measures, if the curve gives any."""
    stated = []
    for name, each in found.items():
        if each and split_name(name)[0] in _HEADLINE:
            value, _, unit = in_own_units(each.value, 0.0, each.unit, run)
            text = (
                f"to {figures(value)} times the feed"
                if name.startswith("overshoot")
                else amount(value, unit)
            )
            stated.append(f"{quantity_name(name)} {text}")
    return [f"From the curve: {'; '.join(stated)}."] if stated else []


def constants(fit: Fit, run: Run | None = None) -> str:
    """Each estimate with its standard error, in `run`'s units if it is given."""
    parts = []
    for name, (value, unit) in fit.values.items():
        error = fit.stderr[name]
        text = with_error(*in_own_units(value, error, unit, None if name in REFERRED else run))
        is_known = math.isfinite(error) and error <= _largest_error(name, value, 3)
        parts.append(f"{quantity_name(name)} {text if is_known else 'not determined'}")
    return "; ".join(parts)


def is_determined(fit: Fit) -> bool:
    """Whether it converged, and each constant is larger than its error."""
    return fit.converged and all(
        fit.stderr[name] < _largest_error(name, x.value, 1) for name, x in fit.values.items()
    )


def _largest_error(name: str, value: float, factor: float) -> float:
    """A baseline or a delay may well be zero, so its size says nothing of how well it is known."""
    return math.inf if split_name(name)[0] in INSTRUMENT else factor * abs(value)


def from_ranking(key: str, ranking: Ranking, run: Run | None = None) -> list[str]:
    """Which model is best, and how sure that is. `key` is the solute, if there are several."""
    table = ranking.table
    fit, first = ranking.fits[table.index[0]], model_name(table.index[0])
    whose = f" of {key}" if key else ""
    if not fit.converged:
        return [f"No fit{whose} converged."]
    if not is_determined(fit):
        verdict = f"The data{whose} do not determine the constants of {first}, which ranks first."
    elif len(table) == 1:
        verdict = f"For {first}: {constants(fit, run)}."
    elif not np.isfinite(table["aicc"].iloc[0]):
        verdict = f"There are too few points to rank the models{whose}. "
        verdict += f"For {first}: {constants(fit, run)}."
    else:
        verdict = f"The best model{whose} is {first}, with {constants(fit, run)}."
        rest = table.iloc[1:]
        is_rival = rest["aicc"] < table["aicc"].iloc[0] + _AS_GOOD
        if rivals := [
            model_name(x) for x in rest.index[is_rival] if is_determined(ranking.fits[x])
        ]:
            verdict += f" About as good: {listed(rivals)}."
    return [verdict, *_plateau(ranking)]


def _plateau(ranking: Ranking) -> list[str]:
    """An isotherm that never bends has no capacity, whatever number Langmuir's model finds."""
    fit = ranking.fits.get("langmuir")
    if fit is None or "loading" not in fit.runs[0] or "q_max" not in fit.values:
        return []
    loadings = fit.runs[0]["loading"]
    try:
        filled = np.nanmax(loadings.values) / fit.values["q_max"].to(loadings.unit)
    except UnitError:
        return []
    if filled < _NO_PLATEAU:
        return ["Langmuir reduces to linear: the data show no plateau, so they give no capacity."]
    if filled < 0.6:
        return [f"The data reach {filled:.0%} of the Langmuir capacity, which is an extrapolation."]
    return []


def references(fit: Fit) -> list[str]:
    """What each constant that rests on a reference concentration refers to."""
    setup = fit.problem.setup
    notes: list[str] = []
    for index, model in enumerate(fit.models):
        notes += reference_notes(model, {**setup.values_for(index), **fit.values}).values()
    return list(dict.fromkeys(notes))


def freundlich_as_published(fit: Fit, reference: str) -> list[str]:
    """Freundlich's K as papers give it: the loading at 1 in the data's unit of concentration."""
    run = fit.runs[0]
    if not is_determined(fit) or not {"concentration", "loading"} <= run.columns.keys():
        return []
    liquid, solid = run["concentration"].unit, run["loading"].unit
    k, n = fit.values["freundlich_k"], fit.values["freundlich_n"].value
    try:
        ratio = float(convert(1.0, liquid, reference))
        value = k.to(solid) * ratio ** (1 / n)
    except UnitError:
        return []
    names = ["freundlich_k", "freundlich_n"]
    slopes = np.array([value / k.value, -value * math.log(ratio) / n**2])
    error = math.sqrt(slopes @ fit.covariance.loc[names, names].to_numpy() @ slopes)
    per = "/".join(reversed(liquid.split("/"))) if liquid.count("/") == 1 else f"1/{liquid}"
    return [
        f"Freundlich's constant is the loading at 1 {unit_text(reference)}. In the data's units it "
        f"is {with_error(value, error)} ({unit_text(solid)})({unit_text(per)})^(1/n)."
    ]
