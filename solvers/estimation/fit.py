"""Estimating parameters from runs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eqmodels.data.runs.caveats import announced
from eqmodels.data.runs.run import Run
from eqmodels.solvers.estimation.fitted.solving import solve
from eqmodels.solvers.estimation.fitted.storage import read_fit
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.settings import Settings
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.solvers.estimation.result import Fit
from eqmodels.symbolic.model import Model


def fit(
    model: Model | Sequence[Model],
    runs: Run | Sequence[Run],
    parameters: Mapping[Any, Any] | None = None,
    *,
    estimate: Sequence[Any] | Mapping[Any, Any] | None = None,
    constraints: Sequence[Any] = (),
    weighting: str | None = None,
    loss: str = "squares",
    optimiser: str | None = None,
    starts: int | None = None,
    seed: int = 0,
    accuracy: float = 1e-3,
    executor: Any = None,
    checkpoint: str | Path | None = None,
    errors: str | Mapping[str, Any] | Sequence[str] | None = None,
) -> Fit:
    """The parameters with which `model`, or each run's own model, best predicts the `runs`.

    `parameters` holds for every run that does not state its own value. `estimate` lists names,
    or maps each to a start or to options: `start`, `unit`, `lower`, `upper`, `log`, `per_run`,
    `prior_mean` and `prior_sd`. Without it, all that has no value is estimated. `constraints`
    are relations such as `"a <= 2*b"`.

    `weighting` is `absolute`, `relative`, `deviation` or `balanced`; `loss` is `squares`,
    `huber`, `soft_l1` or `cauchy`; `optimiser` is `trust_region`, `ipopt`, or `none` to keep the
    starts. Unless `starts` sets their number, starts are added until the optimum is convincing.
    `executor` says where they run, and `checkpoint` names a file that keeps the finished ones.
    """
    settings = Settings(weighting, loss, optimiser, starts, seed, accuracy, errors)
    setup = Setup.checked(model, runs, parameters, estimate, constraints, settings)
    return announced(Fit(solve(setup, Workers(executor, checkpoint))))


def load_fit(path: str | Path) -> Fit:
    """The fit that `Fit.save` wrote. The file is data: nothing in it is ever run."""
    return Fit(read_fit(path))
