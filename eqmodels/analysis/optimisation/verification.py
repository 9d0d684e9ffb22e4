"""An optimum that a tighter solve confirms."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eqmodels.analysis.optimisation.search import Goal, Infeasible, Search
from eqmodels.analysis.optimisation.task import Table, Task

_ACCURACIES = (1e-2, 1e-3, 1e-4, 1e-5)
AGREEMENT = 1e-3  # relative, of the aim and each limit, between a search and its check
_EXACT = 1e-9  # how closely a formula's limits are met
_SETTLING = 8  # rounds in which the worst estimates and the optimum follow each other


@dataclass(frozen=True)
class Verified:
    """`table` is from the tighter solve, at `accuracy`, and differs from the search by `gap`."""

    point: np.ndarray
    task: Task
    table: Table
    prices: dict[str, float]
    is_stationary: bool
    accuracy: float
    gap: float


def verified_optimum(task: Task, goal: Goal) -> Verified:
    """Search, solve more tightly at the optimum, and search on until the two agree."""
    point, place = None, np.full(len(task.choices), 0.5)
    task = task.adapted(place, _ACCURACIES[0])
    for accuracy, tighter in pairwise(_ACCURACIES):
        tolerance = accuracy / 5 if task.is_dynamic else _EXACT
        try:
            search, point = _settled(task, goal, point, accuracy, tolerance)
        except Infeasible as error:
            if accuracy < _ACCURACIES[0] or error.nearest is None:
                raise
            task = task.adapted(error.nearest, tighter)  # the coarse grid may be to blame
            continue
        task = search.task.adapted(point, tighter)
        check = Search(task, goal, tolerance)
        gap = _gap(search, check, point)
        if gap <= AGREEMENT and accuracy < _ACCURACIES[0]:
            break
    assert point is not None
    prices, is_stationary = search.prices(point)
    named = {search.texts[i]: price for i, price in prices.items()}
    return Verified(point, task, check.table(point), named, is_stationary, tighter, gap)


def _settled(
    task: Task, goal: Goal, start: np.ndarray | None, accuracy: float, tolerance: float
) -> tuple[Search, np.ndarray]:
    search = Search(task, goal, tolerance)
    point = search.best(start)
    for _ in range(_SETTLING if task.confidence else 0):
        moved = Search(search.task.adapted(point, accuracy), goal, tolerance)
        if _gap(search, moved, point) <= max(accuracy / 2 * task.is_dynamic, 1e-7):
            break
        search, point = moved, moved.best(point)
    return search, point


def _gap(search: Search, check: Search, point: np.ndarray) -> float:
    """The relative change of the aim, or of a limit that binds or is passed."""
    first, second = (x.aim(point)[0] for x in (search, check))
    before, after = (x.excess(point)[:, 0] for x in (search, check))
    is_close = np.maximum(before, after) > -AGREEMENT
    changes = [abs(first - second) / (abs(second) or 1), *abs(before - after)[is_close], *after]
    return float(max(changes))
