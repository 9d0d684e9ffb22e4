"""What is proved of the models of a ranking, for these runs and these free parameters.

A proof can take seconds, so none is sought where one formula plainly cannot draw another's curve.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from eqmodels.algebra.comparison.compare import compare
from eqmodels.algebra.comparison.result import Comparison
from eqmodels.solvers.estimation.fitted.solving import solve
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.search.multistart import misfit_to
from eqmodels.solvers.estimation.selection.candidates import Candidate
from eqmodels.symbolic.errors import ComputationError, InputError, ModelError
from eqmodels.symbolic.model import Model

_SAME = 1e-6
_NEAR = 1e-2  # a limit is approached, not reached


@dataclass(eq=False)
class Group:
    """Equivalent candidates: the one that is fitted, and the proof for each other."""

    first: Candidate
    fit: Fitted | Exception
    others: list[tuple[Candidate, Comparison]] = field(default_factory=list)

    @property
    def is_held(self) -> bool:
        """Whether the user's bounds may have kept the fit from the model's best curve."""
        if not self.first.has_bounds or not isinstance(self.fit, Fitted):
            return self.first.has_bounds
        x, bounds = self.fit.x, self.fit.problem.bounds
        room = np.minimum(x - bounds[0], bounds[1] - x)
        return not (room > 0.1 * self.fit.covariance.stderr).all()

    @property
    def name(self) -> str:
        """Such as `thomas = yoon_nelson`."""
        return " = ".join([self.first.name, *(member.name for member, _ in self.others)])


def grouped(candidates: list[Candidate], workers: Workers) -> list[Group]:
    """The classes of equivalent models, each fitted once.

    A model that lacks a condition can still join the class of one that needs none.
    """
    _refuse_early(candidates)
    groups: list[Group] = []
    for candidate in sorted(candidates, key=lambda each: isinstance(each.problem, InputError)):
        free = [] if candidate.has_bounds else [group for group in groups if not group.is_held]
        if _joins(candidate, [group for group in free if _may_draw(candidate, group, _SAME)]):
            continue
        if isinstance(candidate.problem, InputError):
            groups.append(Group(candidate, candidate.problem))  # its equivalent is held by a bound
            continue
        try:
            fit = solve(candidate.setup, workers)
        except (ComputationError, InputError) as error:
            groups.append(Group(candidate, error))
            continue
        if not _joins(candidate, [group for group in groups if _fits_alike(fit, group.fit)]):
            groups.append(Group(candidate, fit))
    return groups


def _refuse_early(candidates: list[Candidate]) -> None:
    """Raise what is wrong with the input before any time is spent on fits."""
    fittable = [each for each in candidates if not isinstance(each.problem, InputError)]
    for candidate in candidates:
        if isinstance(candidate.problem, InputError):
            relations = (_relation(other, candidate) for other in fittable)
            if candidate.has_bounds or not any(x and x.verdict == "equivalent" for x in relations):
                raise candidate.problem
    problems = [each.problem for each in fittable if isinstance(each.problem, Problem)]
    if len({len(problem.noise.observed) for problem in problems}) > 1:
        raise InputError(
            "The models predict different columns of the data, so they cannot be ranked."
        )


def nestings(groups: list[Group]) -> list[tuple[Group, Group, bool]]:
    """Each pair of a smaller and a larger model, and whether one is only a limit of the other."""
    found = []
    for smaller in groups:
        for larger in groups:
            is_larger = len(larger.first.estimated) > len(smaller.first.estimated)
            is_free = not (smaller.is_held or larger.is_held)
            if is_larger and is_free and _may_draw(larger.first, smaller, _NEAR):
                relation = _relation(smaller.first, larger.first)
                if relation and relation.verdict == "a_within_b":
                    found.append((smaller, larger, relation.limit))
    return found


def _joins(candidate: Candidate, groups: list[Group]) -> bool:
    for group in groups:
        relation = _relation(group.first, candidate)
        if relation and relation.verdict == "equivalent":
            group.others.append((candidate, relation))
            return True
    return False


def _fits_alike(fit: Fitted, other: Fitted | Exception) -> bool:
    return isinstance(other, Fitted) and math.isclose(
        fit.statistics.rss, other.statistics.rss, rel_tol=_SAME
    )


def _may_draw(candidate: Candidate, group: Group, tolerance: float) -> bool:
    problem, fit = candidate.problem, group.fit
    if isinstance(problem, InputError) or not isinstance(fit, Fitted) or problem.is_dynamic:
        return True
    is_comparable = not fit.accuracy and len(problem.noise.observed) == len(fit.predicted)
    return not is_comparable or misfit_to(problem, fit.predicted) < tolerance


@lru_cache(maxsize=64)
def _compared(a: Model, b: Model, _names: tuple[str, str]) -> Comparison:
    """The names are part of the key, since equal models may be named differently."""
    return compare(a, b)


def _relation(a: Candidate, b: Candidate) -> Comparison | None:
    """A mapping that holds a condition proves nothing about runs that differ in it."""
    if not (a.is_unrestricted and b.is_unrestricted) or a.is_dynamic != b.is_dynamic:
        return None
    try:
        found = _compared(a.compared, b.compared, (a.compared.name, b.compared.name))
    except ModelError:
        return None
    arguments = {x.declaration.name for each in (a, b) for x in each.compared.independent}
    is_asymptotic = bool(arguments & found.approach.keys())
    return None if is_asymptotic or any(map(a.varies, found.operating_conditions)) else found
