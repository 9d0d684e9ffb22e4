"""Choosing among models: each distinct one fitted once, and tested only where nesting is proved."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.algebra.comparison.conversion import convert_by
from eqmodels.algebra.comparison.result import Comparison
from eqmodels.data.runs.run import Run
from eqmodels.solvers.estimation.fitted.criteria import f_test
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.fitted.tables import plain, shown
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.settings import Settings
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.estimation.selection.candidates import Candidate, candidates_of
from eqmodels.solvers.estimation.selection.grouping import Group, grouped, nestings
from eqmodels.solvers.estimation.selection.standing import collapses, table_of, under_common_weights
from eqmodels.solvers.estimation.uncertainty.left_out import cross_validate as left_out
from eqmodels.symbolic.errors import ComputationError, InputError, ModelWarning
from eqmodels.symbolic.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """Models fitted to the same runs, in order.

    Attributes
    ----------
    table : DataFrame
        One row for each distinct model, best first, with its Akaike `weight`. Those that did not
        converge come last, after those whose `note` says that they reduce to a simpler model.
    constants : DataFrame
        Of every model, also of those that share a row.
    f_tests : DataFrame
        One row for each pair that is proved nested.
    fits : mapping
        The fit of each row, by its name.
    warnings : tuple of str
        The caveats of the fits and of the ranking.
    comparisons : tuple of Comparison
        The proof for each model that shares a row.
    """

    table: pd.DataFrame
    constants: pd.DataFrame
    f_tests: pd.DataFrame
    fits: Mapping[str, Fit]
    warnings: tuple[str, ...]
    comparisons: tuple[Comparison, ...]  # the proof for each model that shares a row
    _groups: tuple[Group, ...] = ()  # for `merged`
    _nested: tuple[tuple[str, str, bool], ...] = ()

    def __len__(self) -> int:
        return len(self.table)

    def to_dict(self) -> dict[str, Any]:
        """Plain data."""
        return plain(
            {
                name: value
                for name, value in vars(self).items()
                if name not in ("fits", "comparisons", "_groups", "_nested")
            }
        )

    def __repr__(self) -> str:
        parts = [shown(self.table.rename_axis(None)), shown(self.constants, index=False)]
        parts += [shown(self.f_tests, index=False)] if len(self.f_tests) else []
        return "\n\n".join(parts) + "".join(f"\nWarning: {text}" for text in self.warnings)


def rank(
    models: Sequence[Model | Sequence[Model]],
    runs: Run | Sequence[Run],
    parameters: Mapping[Any, Any] | None = None,
    *,
    estimate: Sequence[Any] | Mapping[Any, Any] | None = None,
    weighting: str | None = None,
    loss: str = "squares",
    starts: int | None = None,
    seed: int = 0,
    accuracy: float = 1e-3,
    cross_validate: bool = False,
    executor: Any = None,
    checkpoint: str | Path | None = None,
    errors: str | Mapping[str, Any] | Sequence[str] | None = None,
) -> Ranking:
    """Fit each model to the same runs, and order them.

    Parameters
    ----------
    models : sequence
        The rivals. For batch and column data together, each is a list of one model for each run.
    runs : Run or sequence of Run
        The data.
    parameters, estimate : optional
        Each model takes what concerns it, and estimates whatever else has no value.
    cross_validate : bool
        Add the error in predicting each run from the others.
    weighting, loss, starts, seed, accuracy, executor, checkpoint, errors
        As in `fit`.

    Returns
    -------
    Ranking
        The fits' caveats are in its `warnings`.

    Raises
    ------
    InputError
        Before any fit, if a model lacks a value or does not suit the data.
    ComputationError
        If no model can be fitted.

    Examples
    --------
    >>> run = eq.read("examples/data/isotherm.csv")
    >>> list(eq.rank([lib.linear, lib.langmuir], run).table.index)
    ['langmuir', 'linear']
    """
    settings = Settings(weighting, loss, None, starts, seed, accuracy, errors)
    workers = Workers(executor, checkpoint)
    groups = grouped(candidates_of(models, runs, parameters, estimate, settings), workers)
    for group in groups:
        if not isinstance(group.fit, Fitted):
            message = f"{group.name} could not be fitted: {group.fit}"
            warnings.warn(message, ModelWarning, stacklevel=2)
    return _ranking(groups, None, workers if cross_validate else None)


def _ranking(
    groups: list[Group], nested: list[tuple[str, str, bool]] | None, left_out_on: Workers | None
) -> Ranking:
    """`nested` holds the pairs that are proved nested, or None if they are yet to be found."""
    fits = under_common_weights({x.name: x.fit for x in groups if isinstance(x.fit, Fitted)})
    notes: list[str] = []
    constants = []
    for group in groups:
        if not isinstance(group.fit, Fitted):
            notes.append(f"{group.name} could not be fitted: {group.fit}")
            continue
        fit = group.fit = fits[group.name]
        notes += [f"{group.name}: {text}" for text in fit.warnings]
        constants += _constants(group, fit, notes)
    if not fits:
        raise ComputationError(" ".join(notes))
    table = table_of(fits)
    for name, simpler in collapses(fits).items():
        notes.append(f"{name} reduces to {simpler}: it draws the same curve, and is not its rival.")
    if len(table) > 1 and np.isinf(table["aicc"]).all():
        notes.append("There are too few points for AICc to rank these models.")
    if left_out_on is not None:
        table["rmse_left_out"] = [_left_out_error(fits[name], left_out_on) for name in table.index]
    if nested is None:
        nested = [(a.name, b.name, is_limit) for a, b, is_limit in nestings(groups)]
    tests = [row for pair in nested if (row := _tested(*pair, fits))]
    columns = ["smaller", "larger", "f", "p", "note"]
    return Ranking(
        table,
        pd.DataFrame(constants),
        pd.DataFrame(tests, columns=columns),
        {name: Fit(fit) for name, fit in fits.items()},
        tuple(notes),
        tuple(proof for group in groups for _, proof in group.others),
        tuple(groups),
        tuple(nested),
    )


def merged(parts: Sequence[Ranking]) -> Ranking:
    """One ranking from several of the same runs, whose models are known to be distinct."""
    # Each part has found its own weights, and only likelihoods under the same ones compare.
    groups = [replace(group) for part in parts for group in part._groups]
    whole = _ranking(groups, [pair for part in parts for pair in part._nested], None)
    order = [name for row in whole.table.index for name in row.split(" = ")]
    constants = whole.constants.sort_values(
        "model", key=lambda x: x.map(order.index), kind="stable", ignore_index=True
    )
    return replace(whole, constants=constants)


def _left_out_error(fit: Fitted, workers: Workers) -> float:
    runs = left_out(fit, workers)
    return float(np.sqrt(np.average(runs["rmse_left_out"] ** 2, weights=runs["n_observations"])))


def _constants(group: Group, fit: Fitted, notes: list[str]) -> list[dict[str, Any]]:
    pairs = zip(fit.values.items(), fit.covariance.stderr.tolist(), strict=True)
    found = [(group.first.name, name, x, stderr) for (name, x), stderr in pairs]
    for member, comparison in group.others:
        try:
            found += _converted(group.first, member, comparison, fit)
        except InputError as error:
            notes.append(f"The constants of {member.name} are not shown. {error}")
    return [
        {"model": model, "parameter": name, "value": value, "unit": unit, "stderr": stderr}
        for model, name, (value, unit), stderr in found
    ]


def _converted(
    first: Candidate, member: Candidate, comparison: Comparison, fit: Fitted
) -> list[Any]:
    conditions = first.conditions | member.conditions
    needed = {k: v for k, v in conditions.items() if k not in member.estimated} | fit.values
    conversion = convert_by(comparison, needed, None, member.units)
    gradients = conversion.jacobian.reindex(columns=list(fit.values), fill_value=0.0)
    deviations = fit.covariance.deviations(gradients.to_numpy())
    pairs = zip(conversion.values.items(), deviations, strict=True)
    return [(member.name, name, value, float(stderr)) for (name, value), stderr in pairs]


def _tested(smaller: str, larger: str, is_limit: bool, fits: Mapping[str, Fitted]) -> list[Any]:
    if smaller not in fits or larger not in fits:
        return []
    a, b = fits[smaller], fits[larger]
    if b.problem.noise.levels_move_optimum or not (a.converged and b.converged):
        return []  # the statistic is one of sums of squares under the same weights
    squares = [
        float(np.sum(((x.predicted - x.problem.noise.observed) / x.problem.noise.shape) ** 2))
        for x in (a, b)
    ]
    added = len(b.values) - a.statistics.n_parameters
    added = max(b.statistics.n_parameters - a.statistics.n_parameters, min(added, 1))
    freedom = b.statistics.n_observations - a.statistics.n_parameters - added
    note = "nested only as a limit, so p is approximate" if is_limit else ""
    gain = (squares[0] - squares[1]) / b.inflation(a.predicted - b.predicted)
    f, p = f_test(squares[1] + gain, squares[1], added, freedom)
    return [smaller, larger, f, p, note]
