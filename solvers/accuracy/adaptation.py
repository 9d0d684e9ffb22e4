"""Choosing the form of a model's equations that suits its values."""

from dataclasses import replace

from eqmodels.solvers.accuracy.local_rates import fastest_rate
from eqmodels.solvers.accuracy.scaling import guessed_scales
from eqmodels.solvers.marching.scheduled import ScheduledModel, Values

# A rate constant times the length of the run. Near 1e16, rounding leaves nothing of a long step.
_TOO_FAST = 1e10


def adapted(problem: ScheduledModel, values: Values) -> ScheduledModel:
    """The problem, told which parameters are zero and whether a rate law is extremely fast."""
    stages = problem.schedule.stages
    settings = [values, *(x.fixed for x in stages), *(x.shares for x in stages)]
    zeros = frozenset(name for each in settings for name, value in each.items() if value == 0)
    rate = fastest_rate(problem, values, guessed_scales(problem, values))
    return replace(problem, zeros=zeros, is_stiff=rate * problem.span > _TOO_FAST)
