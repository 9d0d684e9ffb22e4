"""In words: what was found in the errors, and how much it widened the intervals."""

from collections.abc import Iterator

import numpy as np

from eqmodels.solvers.estimation.errors.examination import Examination
from eqmodels.solvers.estimation.errors.hidden_beds import HiddenBeds
from eqmodels.solvers.estimation.errors.model import ErrorModel
from eqmodels.solvers.estimation.fitted.covariance import Covariance
from eqmodels.solvers.estimation.search.directions import lengths, sizes_of

_REPLACED = {
    "deviation": "The stated deviations scatter as those of a few replicates do, so they are "
    "pooled and not taken as exact weights.",
    "relative": "Readings near zero make poor relative weights, so the weights follow the "
    "modelled noise.",
}


def findings(
    found: Examination, beds: HiddenBeds | None, classical: Covariance, honest: Covariance
) -> tuple[str, ...]:
    """Sentences for the summary; none for clean data."""
    if found.model is None and beds is None:
        return ()
    features = [] if found.model is None else list(_features(found, found.model))
    if beds is not None:
        share = beds.deviation / sizes_of(found.optimum.point.x)[beds.place]
        features.append(
            f"variation between the beds behind the mean, taken to be {beds.count} "
            f"({found.optimum.problem.names[beds.place]} by {100 * share:.2g} %)"
        )
    listed = "; ".join(features)
    sentences = [f"Allowed for {listed}."] if listed else []
    if found.replaced:
        sentences.append(_REPLACED.get(found.replaced, "The fit is weighted accordingly."))
    elif found.optimum.problem.noise.weighting == "modelled":
        sentences.append("The weights are those of the best model in the ranking.")
    ratios = honest.half_widths(0.95) / classical.half_widths(0.95)
    factors = [f"{x:.1f}" if x < 10 else f"{x:.0f}" for x in np.sort(ratios[np.isfinite(ratios)])]
    if factors:
        span = " to ".join(dict.fromkeys([factors[0], factors[-1]]))
        sentences.append(f"The intervals are {span} times as wide as for independent errors.")
    return tuple(sentences)


def variation(found: Examination) -> dict[str, float]:
    """The standard deviation of each estimate between beds, as a share of it; none that is 0."""
    if found.model is None:
        return {}
    shares = lengths(found.model.between, 1) / sizes_of(found.optimum.point.x)
    return {k: x for k, x in zip(found.optimum.problem.names, shares, strict=True) if x > 5e-4}


def _features(found: Examination, model: ErrorModel) -> Iterator[str]:
    structure, noise = model.structure, found.optimum.problem.noise
    if "between_runs" in found.terms:
        beds = len(structure.layout.bed_starts)
        kind = "runs" if beds == len(found.optimum.problem.setup.runs) else "replicates or curves"
        sizes = [f"{name} by {100 * x:.2g} %" for name, x in variation(found).items()]
        yield f"variation between {beds} {kind} ({', '.join(sizes) or 'in their calibration'})"
    if "serial" in found.terms:
        yield f"serial correlation ({structure.correlation * (1 - structure.white_share):.2f})"
    if "proportional" in found.terms:
        if found.terms["proportional"].argmax():
            yield "noise that follows the concentration from which the loading was worked out"
        else:
            yield "noise with a floor and a proportional part"
    if "run_levels" in found.terms:
        yield "a level of noise for each run and output"
    if noise.clipped is not None:
        yield f"{noise.clipped.sum()} readings of exactly zero or the top, which show no scatter"
    if noise.is_stated and not found.terms:
        yield f"scatter of {np.sqrt(model.variance):.2g} times the stated deviations"
