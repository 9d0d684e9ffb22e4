"""Why a solve failed, in the user's symbols."""

import math
from dataclasses import replace

import numpy as np

from eqmodels.solvers.accuracy.error_estimate import Axis
from eqmodels.solvers.accuracy.scaling import extremes
from eqmodels.solvers.discretisation.grids import Grid
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.integrators.interface import TOO_MANY_STEPS, IntegrationError
from eqmodels.solvers.marching.scheduled import WORK, ScheduledModel, Values
from eqmodels.symbolic.errors import SolveError
from eqmodels.symbolic.positivity import is_logarithm
from eqmodels.symbolic.symbols import Declaration
from eqmodels.symbolic.units import parse_unit

# The run is repeated up to these shares of the time at which it failed.
_EARLIER, _JUST_BEFORE = 0.98, 0.999
_RUNAWAY = 2  # the growth between those two that marks a solution as unbounded


def unconverged(
    problem: ScheduledModel,
    grids: tuple[Grid, ...],
    sources: dict[Axis, np.ndarray],
    times: np.ndarray,
    accuracy: float,
) -> SolveError:
    """For a search that ended with these errors, from each source at each of these times."""
    reached = np.sum(list(sources.values()), axis=0).max()
    worst = max(sources, key=lambda axis: sources[axis].max())
    when = problem.clock_time(times[sources[worst][: len(times)].argmax()])
    if isinstance(worst, int):
        cause = (
            f"the grid along {problem.positions[worst]}, even with {grids[worst].size} "
            "nodes. A front or a layer there may be too steep, or the equations unstable"
        )
    elif worst == "time":
        cause = (
            "the time steps, however short. The solution may oscillate fast, or be so sensitive "
            "that small errors grow"
        )
    else:
        cause = (
            "rounding off a power, a logarithm or a switch near its zero, however narrowly. The "
            "solution may stay at that zero"
        )
    return SolveError(
        f"{problem.model.name} did not converge: the error fell to {reached:.2g} of the peak, not "
        f"to the accuracy of {accuracy:g}, before the work allowed was spent. It is largest at "
        f"{when}, and comes from {cause}. Check the values, or ask for less accuracy."
    )


def diagnosed(
    problem: ScheduledModel, values: Values, resolution: Resolution, error: IntegrationError
) -> SolveError:
    """An integrator's error, with what the unknowns did just before it."""
    if not 0 < error.elapsed < math.inf or str(error) == TOO_MANY_STEPS:
        return problem.failure(error)
    try:
        earlier, later = (
            _extremes_until(problem, values, resolution, share * error.elapsed)
            for share in (_EARLIER, _JUST_BEFORE)
        )
    except (IntegrationError, SolveError):
        return problem.failure(error)
    # The unknown that leaves the range of its earlier values fastest.
    moves = abs(later - earlier) / (np.ptp(earlier, axis=1, keepdims=True) + 1e-300)
    number, side = divmod(int(moves.argmax()), 2)
    if moves.max() == 0:
        return problem.failure(error)
    name, value = _stated(problem.form.unknowns[number].declaration, later[number, side])
    if abs(later[number]).max() > _RUNAWAY * abs(earlier[number]).max():
        cause = f"{name} grows without bound, past {value}. Check the signs in its equation"
    else:
        cause = (
            f"{name} has then reached about {value}, and changes fastest. Check that the "
            "equations have a root and finite values beyond that"
        )
    return SolveError(
        f"{problem.model.name} could not be solved at {problem.clock_time(error.elapsed)}: "
        f"{error}. {cause}, and the values and their units."
    )


def _extremes_until(
    problem: ScheduledModel, values: Values, resolution: Resolution, time: float
) -> np.ndarray:
    shortened = replace(problem, times=np.array([time]))
    solved = shortened.solve(values, resolution, {}, work=WORK / 20)
    return np.array(extremes(solved)[: len(problem.form.unknowns)])


def _stated(declared: Declaration, value: float) -> tuple[str, str]:
    """An unknown's name, and a value of it in its own unit."""
    if is_logarithm(declared):
        return declared.name, f"{value:.3g} in SI"
    unit = parse_unit(declared.unit)
    return declared.name, f"{(value - unit.offset) / unit.scale:.3g} {declared.unit}".strip()
