"""The optimum near a start: optimiser, noise and grids brought into agreement."""

from dataclasses import dataclass, replace

import numpy as np

from eqmodels.solvers.estimation.objective.constraints import excess_function
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.search.descent import Descent, Point, Tally
from eqmodels.solvers.estimation.search.directions import decompose, lengths, sizes_of
from eqmodels.solvers.estimation.search.interior_point import descend_with_ipopt
from eqmodels.symbolic.errors import ComputationError

# Evaluations, by whether the model is dynamic and whether the descent is to be finished.
_BUDGETS = {(False, False): 100, (False, True): 5000, (True, False): 40, (True, True): 100}
_TIGHT = 0.05  # a standard error, as a share of the estimate
_SEEN_IN_A_RUNG = 0.3  # the share of a grid's error that the next removes, even at first order


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where a descent ended, and the problem with the grids and noise that hold there."""

    problem: Problem
    point: Point
    converged: bool
    notes: tuple[str, ...] = ()


def rank_tolerance(problem: Problem) -> float:
    """The relative size of a singular value that is no more than numerical error."""
    return min(max(problem.accuracy, 1e-5), 1e-3) if problem.is_dynamic else 1e-9


def directions_at(problem: Problem, point: Point) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What `decompose` gives for independent errors."""
    matrix, equalities = problem.information(point.prediction), equality_gradients(problem, point.x)
    return decompose(matrix, rank_tolerance(problem), equalities, sizes_of(point.x))


def leverage(problem: Problem, point: Point) -> np.ndarray:
    """How much of each measurement the fit follows. These add up to the parameters fitted."""
    matrix, root = problem.information(point.prediction), directions_at(problem, point)[0]
    return np.sum((matrix @ root) ** 2, axis=1)[: len(problem.noise.observed)]


def equality_gradients(problem: Problem, x: np.ndarray) -> np.ndarray:
    """One row for each constraint that is an equality."""
    equalities = [each for each in problem.constraints if each.is_equality]
    return excess_function(equalities, x)(x)[1].full() if equalities else np.empty((0, len(x)))


def descend(descent: Descent, x: np.ndarray, finishing: bool = True) -> tuple[Point, bool]:
    """One local optimisation on fixed grids, by the optimiser that the problem calls for."""
    problem = descent.problem
    budget = _BUDGETS[problem.is_dynamic, finishing]
    if problem.constraints or problem.setup.settings.optimiser == "ipopt":
        return descend_with_ipopt(descent, x, min(budget, 500))
    return descent.descend(x, budget, exactly=finishing)


def with_noise(problem: Problem, point: Point) -> tuple[Problem, Point]:
    """With the levels of noise that the residuals at `point` imply."""
    noise = problem.noise.estimated(point.prediction[0], leverage(problem, point), problem.accuracy)
    problem = replace(problem, noise=noise)
    return problem, Point.of(problem, point.x, point.prediction)


def settle(
    problem: Problem, x: np.ndarray, scales: np.ndarray, tally: Tally, roughly: bool = False
) -> Optimum:
    """Descend and re-estimate the noise in turn, until the two agree."""
    tolerance = 1e-2 if problem.is_dynamic or roughly else 1e-5
    for _ in range(50):
        point, converged = descend(Descent(problem, scales, tally), x)
        before = problem.noise.levels
        problem, point = with_noise(problem, point)
        noise, x = problem.noise, point.x
        floor = max(problem.accuracy / 100, 1e-12) * noise.peaks
        is_steady = np.allclose(noise.levels, before, tolerance, floor)
        if is_steady or not (noise.levels_move_optimum or problem.has_priors):
            return Optimum(problem, point, converged)
    return Optimum(problem, point, False)


def finish(
    problem: Problem, x: np.ndarray, scales: np.ndarray, tally: Tally, is_screening: bool = False
) -> Optimum:
    """The optimum near `x`, on grids fine enough not to move it, verified there.

    To screen models it is enough that the curves meet the accuracy.
    """
    if not problem.is_dynamic:
        return settle(problem, x, scales, tally)
    accuracy = problem.setup.settings.accuracy
    optimum = _verified(problem, x, accuracy, scales, tally)
    if (error := max(each.predictor.error for each in optimum.problem.experiments)) > accuracy:
        note = (
            f"The solution jumps, and near the jump its error is {error:.2g} of the peak. "
            "Estimates that rest on points there are uncertain; add dispersion to the model."
        )
        return replace(optimum, notes=(note,))
    if not optimum.converged or not _responsive(optimum.problem, optimum.point).all():
        return optimum  # more digits would mean nothing, and such values call for the finest grids
    if is_screening or _is_unmoved_by_finer_grids(optimum):
        return optimum
    for finer in (accuracy / 10, accuracy / 100):
        try:
            better = _verified(optimum.problem, optimum.point.x, finer, scales, tally)
        except ComputationError:
            if finer < accuracy / 20:
                break
            note = (
                f"The model could not be solved more finely than to {accuracy:g}, so it is not "
                "verified that the solver's error leaves the estimates unmoved."
            )
            return replace(optimum, notes=(note,))
        if optimum.converged and not better.converged:
            break
        shift, optimum = better.point.x - optimum.point.x, better
        in_standard_errors = np.linalg.norm(better.point.jacobian @ shift)
        if in_standard_errors < 0.02 or (abs(shift) < 3 * accuracy * abs(better.point.x)).all():
            break
    return optimum


def _is_unmoved_by_finer_grids(optimum: Optimum) -> bool:
    """One plain solve tells, where a refit at a finer accuracy takes a dozen.

    It does not show the error of the gradients, which matters only for loose estimates.
    """
    problem, point, sizes = optimum.problem, optimum.point, sizes_of(optimum.point.x)
    no_constraints = np.empty((0, len(sizes)))
    root = decompose(point.jacobian, 10 * rank_tolerance(problem), no_constraints, sizes)[0]
    if root.shape[1] < len(sizes) or (lengths(root, 1) > _TIGHT * sizes).any():
        return False
    try:
        change = problem.one_rung_finer().residuals(point.x) - point.residuals
    except ComputationError:
        return False
    error = root @ root.T @ (change @ point.jacobian) / _SEEN_IN_A_RUNG
    are_data_exact = point.cost < 0.5 * len(change)  # their scatter is below the accuracy
    is_hidden = are_data_exact or np.linalg.norm(point.jacobian @ error) < 0.3
    return bool(is_hidden and (abs(error) < problem.accuracy * sizes).all())


def _responsive(problem: Problem, point: Point) -> np.ndarray:
    """False for a positive parameter that could double with no significant effect."""
    effects = np.linalg.norm(point.jacobian * point.x, axis=0)
    return (effects > 1) | (problem.bounds[0] < 0)


def _verified(
    problem: Problem, x: np.ndarray, accuracy: float, scales: np.ndarray, tally: Tally
) -> Optimum:
    problem = problem.refined(x, accuracy)
    for _ in range(5):
        optimum = settle(problem, x, scales, tally)
        if np.allclose(optimum.point.x, x, rtol=1e-2, atol=0):  # the grid was verified just here
            return optimum
        x = optimum.point.x
        problem = optimum.problem.refined(x, accuracy)
        if problem is optimum.problem:
            return optimum
    return replace(optimum, converged=False)
