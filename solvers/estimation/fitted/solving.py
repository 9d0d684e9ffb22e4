"""From a setup to a fitted state."""

import numpy as np

from eqmodels.solvers.estimation.fitted.covariance import Covariance
from eqmodels.solvers.estimation.fitted.diagnostics import caveats
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.assembly import assemble
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.solvers.estimation.search.descent import Tally
from eqmodels.solvers.estimation.search.directions import decompose, sizes_of
from eqmodels.solvers.estimation.search.multistart import search
from eqmodels.solvers.estimation.search.optimum import (
    Optimum,
    equality_gradients,
    leverage,
    rank_tolerance,
)
from eqmodels.symbolic.errors import InputError


@np.errstate(all="ignore")  # wild values on the way are judged by what they give
def solve(setup: Setup, workers: Workers) -> Fitted:
    """The fit that a setup asks for, with its caveats recorded and not issued."""
    if setup.constraints and setup.settings.optimiser == "trust_region":
        raise InputError("Constraints need IPOPT. Leave out the optimiser, or choose 'ipopt'.")
    tally = Tally()
    with held_warnings():  # of values on the way
        optimum, start = search(assemble(setup), workers, tally)
    covariance = _covariance(optimum)
    is_flat = not covariance.rank and bool(covariance.open_directions.size)
    optimum = Optimum(
        optimum.problem, optimum.point, optimum.converged and not is_flat, optimum.notes
    )
    return Fitted(
        optimum.problem,
        optimum.point.x,
        optimum.point.prediction[0],
        covariance,
        optimum.problem.accuracy,
        bool(optimum.converged),
        caveats(optimum, start, covariance),
        vars(tally),
    )


def _covariance(optimum: Optimum) -> Covariance:
    problem, point = optimum.problem, optimum.point
    parts = decompose(
        problem.information(point.prediction),
        rank_tolerance(problem),
        equality_gradients(problem, point.x),
        sizes_of(point.x),
    )
    freedom = float(np.sum(1 - leverage(problem, point)[~problem.noise.censored]))
    freedom = round(freedom, 6) if freedom > 0.5 else 0.0
    return Covariance(*parts, np.inf if problem.noise.is_stated else freedom)
