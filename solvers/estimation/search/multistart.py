"""The search for the best optimum: several starts on coarse grids, then one finished finely."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eqmodels.solvers.estimation.jobs.running import Workers, digest
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.search.descent import Descent, Point, Tally
from eqmodels.solvers.estimation.search.directions import decompose, sizes_of
from eqmodels.solvers.estimation.search.optimum import Optimum, descend, finish, with_noise
from eqmodels.solvers.estimation.search.starts import Guesses
from eqmodels.symbolic.errors import ComputationError, InputError

_COARSE = 10  # times the stated accuracy, while searching
_FEW = 4  # starts
_EFFORT = 150  # evaluations of a dynamic model, after which half of its starts must do
_SAME = 0.2  # two starts that end within this share of each other found one optimum


@dataclass(frozen=True)
class _Plan:
    """What a kind of model can afford."""

    screened: int  # points for each parameter, judged by their objective alone
    decades: float
    most_starts: int
    batch: int
    agreeing: int  # starts that must reach the best optimum for the search to end early


_FORMULA = _Plan(screened=60, decades=1.0, most_starts=33, batch=4, agreeing=3)
_DYNAMIC = _Plan(screened=6, decades=0.7, most_starts=17, batch=2, agreeing=2)


@np.errstate(all="ignore")
def _attempt(shared: tuple[Problem, np.ndarray, float], start: list[float]) -> dict[str, Any]:
    """One start, as a job. It gets grids of its own only if it may beat the `lowest` so far."""
    (problem, scales, lowest), x, tally = shared, np.array(start), Tally(starts=1)
    try:
        problem = problem if problem.accuracy else problem.refined(x, _coarse(problem))
        for _ in range(3):
            point, converged = descend(Descent(problem, scales, tally), x, finishing=False)
            if point.cost > 0.98 * lowest:
                break
            x, before = point.x, problem
            if (problem := problem.refined(x, _coarse(problem))) is before:
                break
    except ComputationError as error:
        tally.failed_starts += 1
        return {"failure": str(error), "tally": vars(tally)}
    return {"tally": vars(tally), "start": start} | _verdict(problem, point, converged)


def _attempts(
    problem: Problem, scales: np.ndarray, batch: list[Any], best: list[Any], workers: Workers
) -> list[dict[str, Any]]:
    """On the grids of the best optimum so far: a wild start could call for very fine ones."""
    x, lowest = (best[0]["x"], best[0]["cost"]) if best else (None, np.inf)
    identity = digest([problem.identity, x])
    problem = problem if x is None else problem.refined(np.array(x), _coarse(problem))
    return workers.map(_attempt, (problem, scales, lowest), batch, "starts", identity)


def _verdict(problem: Problem, point: Point, converged: bool) -> dict[str, Any]:
    """Starts that end on a plateau, where a parameter has no effect, agree for no good reason."""
    effects = np.linalg.norm(point.jacobian * sizes_of(point.x), axis=0)
    is_flat = bool((effects < 1e-6 * np.sqrt(point.cost)).any())
    convincing = converged and not is_flat and _is_convincing(problem, point)
    convincing = convincing and _is_inside(problem, point)
    return {"x": point.x.tolist(), "cost": point.cost, "convincing": convincing, "flat": is_flat}


def _coarse(problem: Problem) -> float:
    accuracy = problem.setup.settings.accuracy
    return max(accuracy, min(_COARSE * accuracy, 1e-2))


def _is_convincing(problem: Problem, point: Point) -> bool:
    """Whether another optimum could do little better: the misfit is tiny, or looks like noise."""
    misfit = spread = roughness = 0.0
    observed = problem.noise.observed / problem.noise.deviations
    for _, _, rows in problem.series():
        misfit += np.sum(point.residuals[rows] ** 2)
        spread += np.sum((observed[rows] - observed[rows].mean()) ** 2)
        roughness += np.sum(np.diff(point.residuals[rows]) ** 2) / 2
    return bool(misfit < 0.005 * spread or (misfit < 0.3 * spread and misfit < 2 * roughness))


def _is_inside(problem: Problem, point: Point) -> bool:
    """A false optimum often has a part of the model switched off, by a parameter at a bound."""
    room = np.minimum(*(np.abs(bound - point.x) for bound in problem.bounds))
    sizes = sizes_of(point.x)
    root = decompose(point.jacobian, 1e-14, np.empty((0, len(sizes))), sizes)[0]
    stderr = np.linalg.norm(root, axis=1) * np.sqrt(point.cost / len(point.residuals))
    return bool((stderr < room).all())


def _screened(problem: Problem, guesses: Guesses, keep_given: bool, tally: Tally) -> list[Any]:
    """Starts in order of their objective."""
    plan, settings = _plan(problem), problem.setup.settings
    rng = np.random.default_rng([settings.seed, keep_given])
    count = max(plan.screened * min(len(problem.unknowns), 8), 2 * (settings.starts or 0))
    points = [guesses.central(choice) for choice in range(4 * keep_given)]
    points += [guesses.draw(rng, plan.decades, keep_given) for _ in range(count)]
    costs: dict[tuple[float, ...], float] = {}
    for x in dict.fromkeys(tuple(point.tolist()) for point in points):
        tally.evaluations += 1
        try:
            if problem.is_dynamic and not problem.accuracy:
                problem = problem.refined(np.array(x), _coarse(problem))
            costs[x] = problem.objective(x)
        except ComputationError:
            tally.failed_evaluations += 1
    # Points on one plateau have one objective, and none of them leads anywhere.
    distinct = {f"{cost:.4g}": x for x, cost in sorted(costs.items(), key=lambda item: -item[1])}
    first = sorted(distinct.values(), key=costs.__getitem__)
    return [list(x) for x in dict.fromkeys([*first, *costs])]


def _batches(problem: Problem, guesses: Guesses, tally: Tally) -> Iterator[list[Any]]:
    """The first start alone, then the rest in groups that do not depend on the executor."""
    plan, wanted = _plan(problem), problem.setup.settings.starts
    starts = [] if guesses.are_given else _screened(problem, guesses, True, tally)
    yield starts[:1] or [guesses.central().tolist()]
    if wanted == 1:
        return
    starts = starts[1:]
    if any(unknown.start is not None for unknown in problem.unknowns):
        starts = _screened(problem, guesses, False, tally)
    starts = starts[: (wanted or plan.most_starts) - 1]
    size = wanted or plan.batch
    yield from (starts[i : i + size] for i in range(0, len(starts), size))


def search(
    problem: Problem, workers: Workers, tally: Tally, is_screening: bool = False
) -> tuple[Optimum, np.ndarray]:
    """The best optimum, and the start that led to it."""
    settings, guesses = problem.setup.settings, Guesses.of(problem)
    if settings.optimiser == "none":
        return _unmoved(problem, guesses, tally), guesses.central()
    scales = guesses.scales
    found: list[dict[str, Any]] = []
    failure, first = "", None
    for batch in _batches(problem, guesses, tally):
        if found and tally.starts > _FEW:
            batch = _crossed(batch, _best(problem, found)[0]["x"], [settings.seed, tally.starts])
        for result in _attempts(problem, scales, batch, _best(problem, found), workers):
            tally.add(result["tally"])
            failure = failure or result.get("failure", "")
            found += [result] if "x" in result else []
        if found and first is None and not problem.is_dynamic:
            # Followed to its end, so that of equal optima the one nearest the user's start wins.
            first = found[0] = _followed(problem, found[0], scales, tally)
        best = _best(problem, found)
        if settings.starts is None and best and _is_settled(problem, best, guesses, tally):
            break
    if not found:
        raise ComputationError(
            f"None of {tally.starts} starts could be followed: {failure} Other starts or bounds "
            "may help."
        )
    best = _best(problem, found)
    optimum = finish(problem, np.array(best[0]["x"]), scales, tally, is_screening)
    is_rare = len(found) > _FEW and len(best) < _plan(problem).agreeing
    if is_rare and not (guesses.are_given and (best[0] is first or best[0]["convincing"])):
        note = (
            f"Only {len(best)} of {tally.starts} starts reached this optimum, so a better one may "
            "exist. Give starts or bounds, or ask for more starts."
        )
        optimum = replace(optimum, notes=(*optimum.notes, note))
    return optimum, np.array(best[0]["start"])


def _crossed(batch: list[Any], best: list[float], seed: list[int]) -> list[Any]:
    """Every second start keeps about half of the best values, which may be right already."""
    rng = np.random.default_rng(seed)
    for i in range(1, len(batch) if len(best) > 2 else 0, 2):
        batch[i] = np.where(rng.permutation(len(best)) % 2, best, batch[i]).tolist()
    return batch


def _is_settled(
    problem: Problem, best: list[dict[str, Any]], guesses: Guesses, tally: Tally
) -> bool:
    """Whether further starts are unlikely to find anything better."""
    agreeing = _plan(problem).agreeing
    if problem.is_dynamic:
        if tally.evaluations > _EFFORT and tally.starts > _DYNAMIC.most_starts / 2:
            return True
        # Where a rate is so fast that it no longer matters, starts end level but far apart.
        best = [result for result in best if _coincide(result, best[0])]
    if best[0]["convincing"]:
        is_tried = guesses.are_given and (problem.is_dynamic or tally.starts > 2 * _FEW)
        return is_tried or len(best) >= agreeing
    if problem.is_dynamic and not guesses.are_given:
        return False  # a poor optimum is often a simpler model, which most blind starts fall into
    return sum(not result["flat"] for result in best) >= 2 * agreeing - 1


def _plan(problem: Problem) -> _Plan:
    return _DYNAMIC if problem.is_dynamic else _FORMULA


def _followed(problem: Problem, result: dict[str, Any], scales: np.ndarray, tally: Tally) -> Any:
    if result["convincing"]:
        return result
    point, converged = descend(Descent(problem, scales, tally), np.array(result["x"]))
    return result | _verdict(problem, point, converged)


def _best(problem: Problem, found: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The results that cannot be told from the lowest; those level with it first, by start."""
    noise, error = problem.noise, _coarse(problem) / 10 if problem.is_dynamic else 1e-11
    numerical = np.sum((error * (noise.peaks / noise.levels)[noise.group]) ** 2)
    lowest = min((result["cost"] for result in found), default=0.0)
    margin = (1e-2 if problem.is_dynamic else 1e-6) * lowest + numerical
    level = [result for result in found if result["cost"] <= lowest + margin]
    # On coarse grids, one optimum's cost differs from start to start by more than the margin.
    near = [r for r in found if level and problem.is_dynamic and _coincide(r, level[0])]
    return level + [result for result in near if result not in level]


def _coincide(result: dict[str, Any], other: dict[str, Any]) -> bool:
    return np.allclose(result["x"], other["x"], _SAME, 0)


@np.errstate(all="ignore")
def misfit_to(problem: Problem, curve: np.ndarray) -> float:
    """How near a quick search comes to these exact values, as a share of their peak."""
    noise = replace(problem.noise, observed=curve, censored=np.zeros(len(curve), bool))
    problem, guesses = replace(problem, noise=noise), Guesses.of(problem)
    misfits = [np.inf]
    for start in _screened(problem, guesses, True, Tally())[:2]:
        with suppress(ComputationError):
            point = Descent(problem, guesses.scales, Tally()).descend(np.array(start), 60)[0]
            misfits.append(np.abs(point.prediction[0] - curve).max() / (np.abs(curve).max() or 1.0))
    return float(min(misfits))


def _unmoved(problem: Problem, guesses: Guesses, tally: Tally) -> Optimum:
    if missing := [unknown.label for unknown in problem.unknowns if unknown.start is None]:
        raise InputError(f"With optimiser 'none', give a start for {', '.join(missing)}.")
    x = guesses.central()
    problem = problem.refined(x, problem.setup.settings.accuracy)
    descent = Descent(problem, guesses.scales, tally)
    point = descent.first(x)
    return Optimum(*with_noise(problem, point), descent.is_minimum(point))
