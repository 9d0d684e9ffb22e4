"""Choosing the form of a model's equations that suits its values."""

from dataclasses import replace

import numpy as np

from eqmodels.solvers.accuracy.local_rates import fastest_rate
from eqmodels.solvers.accuracy.scaling import guessed_scales
from eqmodels.solvers.discretisation.resolution import Resolution, first_grid
from eqmodels.solvers.integrators.interface import IntegrationError
from eqmodels.solvers.marching.compiled import compiled
from eqmodels.solvers.marching.scheduled import Part, ScheduledModel, Values
from eqmodels.symbolic.errors import EqmodelsError
from eqmodels.symbolic.units import parse_unit

# A rate constant times the length of the run. Near 1e16, rounding leaves nothing of a long step.
_TOO_FAST = 1e10
_STILL = 1e-7  # the share by which a state at rest may move
_WORK_AT_REST = 1e9


def adapted(problem: ScheduledModel, values: Values) -> ScheduledModel:
    """The problem, told of zeros, of extremely fast rate laws and of a bed that is at rest."""
    stages = problem.schedule.stages
    settings = [values, *(x.fixed for x in stages), *(x.shares for x in stages)]
    zeros = frozenset(name for each in settings for name, value in each.items() if value == 0)
    rate = fastest_rate(problem, values, guessed_scales(problem, values))
    problem = replace(problem, zeros=zeros, is_stiff=rate > _TOO_FAST / (problem.span or 1))
    if problem.plug is None and _rests(replace(problem, is_at_rest=True), values):
        return replace(problem, is_at_rest=True)
    return problem


def _rests(problem: ScheduledModel, values: Values) -> bool:
    """Whether a bed in plug flow stays as it starts while it is fed nothing.

    It is tried at other values, none of them zero, so that the answer holds for later solves too.
    """
    if (plug := problem.plug) is None:
        return False
    problem = replace(problem, part=Part.DELAYED)
    values = _perturbed(problem, values)
    scales = guessed_scales(problem, values)
    values |= dict.fromkeys(plug.feeds, 0.0)
    curvatures = compiled(problem.form).program.equations.curvatures
    grids = tuple(first_grid(curvature, False) for curvature in curvatures)
    resolution = Resolution(grids, 1e-4, _STILL**2, scales, is_delayed=True)
    try:
        solved = problem.solve(values, resolution, {}, work=_WORK_AT_REST)
    except (IntegrationError, EqmodelsError):
        return False
    layout, trajectory = solved.system.layout, solved.trajectory
    states = layout.owners[layout.owners >= 0]
    moved = (trajectory.highest - trajectory.lowest)[states]
    usual = np.array(scales)[layout.unknown_of[states]]
    sizes = np.clip(abs(trajectory.highest[states]), _STILL * usual, usual)
    outputs = abs(trajectory.samples[..., 0]).max(axis=0)
    is_still = moved <= _STILL * sizes
    return bool(is_still.all() and (outputs <= _STILL * solved.sizes[: len(outputs)]).all())


def _perturbed(problem: ScheduledModel, values: Values) -> dict[str, float]:
    random, moved = np.random.default_rng(0), dict(values)
    for atom in (*problem.model.parameters, *problem.model.inputs):
        declared = atom.declaration
        usual = (declared.typical or min(1, declared.domain.upper)) * parse_unit(
            declared.unit
        ).scale
        if declared.name in values:
            moved[declared.name] = (values[declared.name] or usual / 1000) * random.uniform(0.98, 1)
    return moved
