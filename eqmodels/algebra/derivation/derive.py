"""`derive`: from a model's equations to results, step by step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from eqmodels.algebra.deadline import OutOfTime, within
from eqmodels.algebra.derivation.assumptions import apply_assumptions, has_half_line
from eqmodels.algebra.derivation.candidate import check_candidate
from eqmodels.algebra.derivation.goals import GOALS, steady_system
from eqmodels.algebra.derivation.result import Derivation, NotDerivable
from eqmodels.algebra.derivation.worksheet import Worksheet
from eqmodels.algebra.proof import Proof, argued
from eqmodels.symbolic.dimensions import check_dimensions
from eqmodels.symbolic.errors import InputError, suggestion
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import split_name


def derive(
    model: Model,
    goal: str | None = None,
    *,
    assume: Mapping[Any, Any] | None = None,
    candidate: Mapping[Any, Any] | None = None,
    time_limit: float = 60,
) -> Derivation:
    """Results that follow from a model's equations, each verified by substitution.

    Parameters
    ----------
    model : Model
        Any model. Its structure counts, not its names or the order of its equations.
    goal : str, optional
        `solution`, `isotherm`, `front`, `moments`, `driving_force` or `dimensionless`. By default,
        the first that suits the model.
    assume : mapping, optional
        Applied first, in order: a parameter to a value or a limit (0 or "inf"), or a term to 0.
    candidate : mapping, optional
        Your own solution, by unknown, to be checked in place of a goal.
    time_limit : float
        In seconds.

    Returns
    -------
    Derivation
        The steps, and the results as models.

    Raises
    ------
    ComputationError
        If the goal cannot be derived from these equations, or the time is up.
    InputError
        If the goal, an assumption or the candidate cannot be read.

    Examples
    --------
    >>> bed = lib.column(transport="plug", binding="irreversible")
    >>> list(eq.derive(bed).results)
    ['exact', 'logistic', 'bdst', 'critical_depth']
    """
    if not isinstance(model, Model):
        raise InputError(f"derive takes a model, such as lib.langmuir, not {model!r}.")
    if goal is not None and (not isinstance(goal, str) or goal not in GOALS):
        raise InputError(f"{goal!r} is not a goal. {suggestion(str(goal), GOALS)}")
    if goal is not None and candidate is not None:
        raise InputError("Give a goal to derive or a candidate to check, not both.")
    if assume is not None and not isinstance(assume, Mapping):
        raise InputError("Give the assumptions as a mapping, like {'dispersion': 0}.")
    subject = "the candidate" if candidate is not None else f"the {goal or 'results'}"
    action = f"{'check' if candidate is not None else 'derive'} {subject} of {model.name}"
    solution = dict(candidate) if isinstance(candidate, Mapping) else candidate
    request = _Request(model, goal, dict(assume or {}), solution)
    try:
        return within(time_limit, request.derivation)
    except NotDerivable as error:
        raise NotDerivable(f"Cannot {action}: {error}") from None
    except OutOfTime:
        raise OutOfTime(
            f"Could not {action} in {time_limit:g} s. Allow more time, or simplify the model by "
            "an assumption."
        ) from None


@dataclass(frozen=True, eq=False)
class _Request:
    """The argument of a derivation's proof: it writes every step from the model and the goal."""

    model: Model
    goal: str | None
    assume: Mapping[Any, Any]
    candidate: Any

    @cached_property
    def _worked(self) -> Derivation:
        return _derive(self.model, self.goal, self.assume, self.candidate)

    def __call__(self) -> Proof:
        return self._worked.steps

    def __reduce__(self) -> tuple[Any, ...]:
        return _Request, (self.model, self.goal, self.assume, self.candidate)

    def derivation(self) -> Derivation:
        worked = self._worked
        return replace(worked, steps=argued(self), results=dict(worked.results))


def _derive(
    source: Model, goal: str | None, assume: Mapping[Any, Any], candidate: Any
) -> Derivation:
    model = source.written_out()
    check_dimensions(model)
    if model.conditions and goal != "isotherm" and not has_half_line(model):
        model.check()
    sheet = Worksheet(model)
    if assume:
        model = apply_assumptions(sheet, model, assume)
    if candidate is not None:
        check_candidate(sheet, model, steady_system(sheet, model), candidate)
        return sheet.finished("candidate")
    if goal is None:
        return _first_that_suits(sheet, model)
    _pursue(sheet, model, goal)
    return sheet.finished(goal)


def _pursue(sheet: Worksheet, model: Model, goal: str) -> None:
    """Work towards the goal. Its results come before the model that the assumptions left."""
    reduced, sheet.results = sheet.results, {}
    GOALS[goal](sheet, model)
    sheet.results |= reduced


def _first_that_suits(sheet: Worksheet, model: Model) -> Derivation:
    """The first goal that can be reached. If that is not the likeliest, a note says why."""
    for goal in _likely_goals(model) if model.is_dynamic or not sheet.results else ():
        trial = sheet.copy()
        try:
            _pursue(trial, model, goal)
        except NotDerivable as error:
            sheet.notes = sheet.notes or [f"No {goal} was derived: {error}"]
        else:
            has_more = trial.is_by_transform and not has_half_line(model)
            return trial.finished(_add_next_goal(trial, model) if has_more else goal)
    if not sheet.results:
        raise NotDerivable(f"no goal suits it. {sheet.notes[0]}")
    return sheet.finished("assumptions")


def _add_next_goal(sheet: Worksheet, model: Model) -> str:
    """A linear model's solution comes with its front, its driving force or its isotherm.

    That goal, whose name is returned, stays the principal one: programs take `.model` from it.
    """
    for goal in _likely_goals(model)[1:]:
        trial = sheet.copy()
        try:
            _pursue(trial, model, goal)
        except NotDerivable:
            continue
        sheet.adopt(trial)
        return goal
    return "solution"


def _likely_goals(model: Model) -> list[str]:
    if model.is_dynamic:
        return ["solution", "front", "driving_force", "isotherm"]
    has_loading = any(split_name(name)[0] == "loading" for name in model.outputs)
    if isinstance(model, Isotherm) or (has_loading and model.explicit() and not model.coordinates):
        return ["front"]
    if len(model.equations) > 1 and not model.coordinates:
        return ["isotherm"]
    raise NotDerivable(
        "it is a formula already. Give an assumption, or name a goal: 'front' if it is an "
        "isotherm, or 'dimensionless'."
    )
