"""What a reader of the estimates must be told."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from eqmodels.data.runs.plain import describe
from eqmodels.solvers.estimation.errors.examination import Examination
from eqmodels.solvers.estimation.fitted import combinations
from eqmodels.solvers.estimation.fitted.covariance import Covariance
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.solvers.estimation.objective import naming
from eqmodels.solvers.estimation.objective.constraints import excess_function
from eqmodels.solvers.estimation.search.directions import decompose, lengths, sizes_of
from eqmodels.solvers.estimation.search.optimum import Optimum, equality_gradients, rank_tolerance
from eqmodels.symbolic.errors import ComputationError
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, stated_deviation
from eqmodels.symbolic.values import flatten

_RARE = 1e-3  # the chance of a false alarm in the statistical checks
_FLAT = 1e-5  # the slope along a ridge, as a share of that across it
_TOUCHING = 0.05  # standard errors from a bound


def caveats(examination: Examination, start: np.ndarray, covariance: Covariance) -> tuple[str, ...]:
    """One plain sentence or two for each."""
    optimum = examination.optimum
    # Where along an open direction the values came to rest is an accident.
    bounded = {i: text for i, text in _on_bounds(optimum) if not np.isinf(covariance.stderr[i])}
    loose = [
        *_undetermined(optimum, covariance),
        *_poorly_determined(optimum, covariance, set(bounded)),
    ]
    if (loose or bounded) and (reason := _straight(optimum)):
        loose[:1] = [" ".join([reason, *loose[:1]])]
    is_allowed_for = examination.terms.keys() & {"serial", "between_runs", "proportional"}
    found = [
        *_progress(optimum, start, covariance),
        *optimum.notes,
        *bounded.values(),
        *_on_constraints(optimum),
        *loose,
        *_misfit(examination, covariance),
        *([] if is_allowed_for else _serial_correlation(optimum)),
        *_unreached(optimum),
        *_unfollowed_feeds(optimum),
        *_unused_deviations(optimum),
        *_outside_ranges(optimum),
    ]
    return tuple(dict.fromkeys(found))


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _progress(optimum: Optimum, start: np.ndarray, covariance: Covariance) -> Iterator[str]:
    if optimum.problem.setup.settings.optimiser == "none":
        yield "The values are the given starts: they were not optimised."
        return
    if not optimum.converged:
        advice = " ".join(_ridges(optimum, covariance))
        yield (
            "The fit did not converge: the values are the best found, and neither they nor their "
            "standard errors should be reported. "
            + (advice or "Give other starts, bounds, or fewer parameters.")
        )
    is_stuck = not optimum.converged or not covariance.rank
    if is_stuck and np.allclose(optimum.point.x, start, rtol=1e-6, atol=0):
        yield (
            "The fit never left its start, where the predictions hardly respond to the "
            "parameters. Start where the curve overlaps the data."
        )
    if covariance.freedom <= 0:
        yield (
            "There are no more measurements than parameters, so the scatter of the data, and "
            "with it the standard errors, are unknown. Add data or fix a parameter."
        )


def _ridges(optimum: Optimum, covariance: Covariance) -> Iterator[str]:
    """A descent along a ridge runs out of steps before the direction counts as open."""
    problem, point, scales = optimum.problem, optimum.point, sizes_of(optimum.point.x)
    matrix, equalities = problem.information(point.prediction), equality_gradients(problem, point.x)
    tolerance = max(10 * rank_tolerance(problem), _FLAT)
    _, flat, sizes = decompose(matrix, tolerance, equalities, scales)
    flat = flat / sizes[:, None]
    for members, directions in combinations.groups_in(flat):
        # One with little effect of its own may still have to change as much as the others.
        changes = lengths(flat @ flat[members].T @ directions, 1) * sizes / scales
        moved = np.union1d(members, np.flatnonzero(changes > changes[members].max() / 10))
        is_told = np.isinf(covariance.stderr[moved]).all()
        if directions.shape[1] < len(members) and not is_told:
            yield (
                f"It stopped on a flat ridge, where {_listed([problem.names[i] for i in moved])} "
                "are not identifiable from these data: a change in one is made up for by the "
                f"rest. Fix {directions.shape[1]} of them, use a simpler model, or measure over a "
                "wider range. If the curve misses the data, give other starts."
            )


def _on_bounds(optimum: Optimum) -> Iterator[tuple[int, str]]:
    point = optimum.point
    effects = np.linalg.norm(point.jacobian, axis=0)
    pushes = -point.residuals @ point.jacobian
    closeness = max(optimum.problem.accuracy, 1e-6)
    for i, (unknown, x) in enumerate(zip(optimum.problem.unknowns, point.x, strict=True)):
        for side, bound, sign in (("lower", unknown.lower, -1), ("upper", unknown.upper, 1)):
            if not np.isfinite(bound) or not effects[i]:
                continue
            is_near = abs(x - bound) * effects[i] < _TOUCHING < sign * pushes[i] / effects[i]
            if is_near or abs(x - bound) <= closeness * abs(bound):
                yield (
                    i,
                    (
                        f"{unknown.label} is on its {side} bound, {Quantity(bound, unknown.unit)}. "
                        "Its standard error does not hold: use a profile interval, or fix it."
                    ),
                )


def _on_constraints(optimum: Optimum) -> Iterator[str]:
    constraints, x = optimum.problem.constraints, optimum.point.x
    excess = excess_function(constraints, x)(x)[0].full().ravel() if constraints else ()
    for constraint, amount in zip(constraints, excess, strict=True):
        if not constraint.is_equality and amount > -1e-5:
            yield (
                f"The estimates are on the bound set by {constraint.text}. Standard errors ignore "
                "that: use profile intervals, or make it an equality."
            )


def _combination(optimum: Optimum, members: np.ndarray, directions: np.ndarray) -> str:
    problem, point = optimum.problem, optimum.point

    def change_at(values: np.ndarray) -> float:
        x = point.x.copy()
        x[members] = values
        try:
            return float(np.linalg.norm(problem.residuals(x) - point.residuals))
        except ComputationError:
            return np.inf

    names = [problem.names[i] for i in members]
    return combinations.describe(names, point.x[members], directions, change_at)


def _undetermined(optimum: Optimum, covariance: Covariance) -> Iterator[str]:
    sizes = covariance.sizes[:, None]
    for members, directions in combinations.groups_in(covariance.open_directions / sizes):
        names = _listed([optimum.problem.names[i] for i in members])
        if directions.shape[1] == len(members):
            yield (
                f"The data do not determine {names}: the predictions do not respond to it here. "
                "Fix it, or add a run in which it matters."
            )
            continue
        combination = _combination(optimum, members, directions * sizes[members])
        reason = f"only {combination} is determined"
        if combination in optimum.problem.names:  # what ties them is too slight to show in it
            reason = "too few of the points respond to them"
        yield (
            f"{names} are not identifiable from these data: {reason}. "
            f"Fix {directions.shape[1]} of them, or add a run under other conditions."
        )


def _poorly_determined(optimum: Optimum, covariance: Covariance, skip: set[int]) -> Iterator[str]:
    """A positive parameter that its own standard error would carry past zero."""
    x, stderr, names = optimum.point.x, covariance.stderr, optimum.problem.names
    positive = optimum.problem.bounds[0] >= 0
    weak = [i for i in np.flatnonzero(positive & (x < stderr) & (stderr < np.inf)) if i not in skip]
    if not weak:
        return
    text = f"The data hardly determine {_listed([names[i] for i in weak])}: the standard error "
    text += "exceeds the value."
    if len(weak) > 1 and x[weak].all():
        vectors, spreads, _ = np.linalg.svd(covariance.root[weak] / x[weak, None])
        loose = int(np.sum(spreads > 0.5))
        if 0 < loose < len(weak):
            directions = vectors[:, :loose] * x[weak, None]
            text += f" Only {_combination(optimum, np.array(weak), directions)} is well determined."
    yield text + " Use profile intervals, or fix a parameter."


def _straight(optimum: Optimum) -> str:
    """An isotherm whose constants ran off until it became Henry's line."""
    problem, predicted = optimum.problem, optimum.point.prediction[0]
    for experiment, measured, rows in problem.series():
        if measured.arguments and problem.setup.runs[experiment.run].kind == "isotherm":
            x, y = next(iter(measured.arguments.values())).values, predicted[rows]
            line = x * (x @ y) / (x @ x)
            if len(set(x)) > 2 and len(problem.unknowns) > 1 and np.allclose(y, line, 1e-3, 0):
                return (
                    f"{experiment.model.name} reduces to linear here: the data show no plateau, "
                    "so no capacity follows from them."
                )
    return ""


def _misfit(examination: Examination, covariance: Covariance) -> Iterator[str]:
    optimum, problem = examination.optimum, examination.optimum.problem
    has_deviations = any(m.column.deviations is not None for _, m, _ in problem.series())
    were_used = problem.noise.is_stated or problem.noise.weighting == "modelled"
    if has_deviations and not were_used and not problem.setup.settings.weighting:
        yield (
            "Some standard deviations are 0 or missing, so none is used as a weight. Correct "
            "them, or choose a weighting."
        )
    freedom = len(optimum.point.residuals) - covariance.rank
    if optimum.problem.noise.is_stated and freedom > 0:
        ratio = np.sqrt(optimum.point.cost / freedom)
        if special.chdtrc(freedom, optimum.point.cost) < _RARE:
            effect = "are too small by about that factor"
            effect = effect if examination.model is None else "follow the residuals instead"
            yield (
                f"The residuals are {ratio:.2g} times the stated deviations, so the standard "
                f"errors {effect}. The model or the deviations are off."
            )


def _serial_correlation(optimum: Optimum) -> Iterator[str]:
    problem, point = optimum.problem, optimum.point
    lagged = squares = count = 0.0
    for _, measured, rows in problem.series():
        kept = ~measured.column.censored
        errors = (point.prediction[0][rows] - measured.column.values)[kept]
        numerical = max(problem.setup.settings.accuracy * problem.is_dynamic, 1e-7)
        is_exact = np.abs(errors).max(initial=0) <= numerical * np.abs(measured.column.values).max()
        if len(measured.arguments) == 1 and len(errors) > 4 and not is_exact:
            order = np.argsort(next(iter(measured.arguments.values())).values[kept], kind="stable")
            z = point.residuals[rows][kept][order]
            lagged, squares, count = lagged + z[1:] @ z[:-1], squares + z @ z, count + len(z)
    if squares and special.ndtr(-lagged / squares * np.sqrt(count)) < _RARE:
        rho = lagged / squares
        yield (
            f"The residuals are serially correlated (lag-one correlation {rho:.2f}): the model "
            "misses a trend, or the errors are not independent. Standard errors may be about "
            f"{np.sqrt((1 + rho) / (1 - rho)):.1f} times too small."
        )


def _unreached(optimum: Optimum) -> Iterator[str]:
    for experiment, measured, rows in optimum.problem.series():
        if measured.thresholds is not None:
            ((times, _),) = experiment.predictor.points.values()
            predicted = optimum.point.prediction[0][rows]
            if ((predicted < 0) | (predicted > times[-1])).any():
                yield (
                    "The fitted curve starts above a threshold, or has not reached it long after "
                    "the measured time. The model does not describe these breakthrough times."
                )


def _unfollowed_feeds(optimum: Optimum) -> Iterator[str]:
    for experiment in optimum.problem.experiments:
        for name, value in experiment.values.items():
            is_varying = isinstance(value, Series) and split_name(name)[0] == "feed"
            if is_varying and not experiment.predictor.is_dynamic:
                yield (
                    f"{name} varies ({describe(value)}), which the formula "
                    f"{experiment.model.name} cannot follow: it is taken as steady at its highest. "
                    "Fit a column model, or give one value of the feed."
                )


def _unused_deviations(optimum: Optimum) -> Iterator[str]:
    """Values like `1 ± 0.1 g/L` that act on the fit, but not as a parameter of the model."""
    problem = optimum.problem
    estimated = {name for u in problem.unknowns for name in (u.name, u.declared.base_name)}
    for experiment in problem.experiments:
        steps = problem.setup.runs[experiment.run].steps
        for values in (experiment.values, *(flatten(step.values) for step in steps)):
            for name, value in values.items():
                is_used = naming.uses(experiment.model, name)
                if is_used and stated_deviation(value) and name not in estimated:
                    yield (
                        f"The deviation in {name} = {value} is not in the intervals. A fit carries "
                        "only those of the model's parameters, stated for a whole run."
                    )


def _outside_ranges(optimum: Optimum) -> list[str]:
    with held_warnings() as caught:
        for experiment in optimum.problem.experiments:
            experiment.predictor.warn_outside_ranges(experiment.changes(optimum.point.x))
    return caught
