"""The result of a fit, and all that can be asked of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from eqmodels.data.runs.caveats import announced
from eqmodels.data.runs.run import Run
from eqmodels.solvers.estimation.fitted import criteria, tables
from eqmodels.solvers.estimation.fitted.covariance import Interval
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.fitted.storage import save_fit
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.prediction import forecasts
from eqmodels.solvers.estimation.prediction.scenario import Scenario
from eqmodels.solvers.estimation.uncertainty.bootstrap import Bootstrap, bootstrap
from eqmodels.solvers.estimation.uncertainty.left_out import cross_validate
from eqmodels.solvers.estimation.uncertainty.linearised import linearised
from eqmodels.solvers.estimation.uncertainty.posterior import Posterior, posterior
from eqmodels.solvers.estimation.uncertainty.profiles import Profiles, profile
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.units import Quantity


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Estimates, their uncertainty, and the predictions that follow from them.

    `fit` and `load_fit` return one. In its methods, `level` is that of the intervals, `run` a
    run's name or place, and `at` the points to predict at, like ``([1, 2], "h")``. Those that
    refit or sweep take `executor` and `checkpoint`, as `fit` does.

    Examples
    --------
    >>> fit = eq.fit(lib.langmuir, eq.read("examples/data/isotherm.csv"))
    >>> list(fit.intervals().columns)
    ['value', 'unit', 'stderr', 'lower', 'upper']
    >>> fit.derived("q_max*affinity", "L/g").unit
    'L/g'
    """

    _state: Fitted

    @property
    def accuracy(self) -> float:
        """Of the simulations at the optimum; 0 for a formula."""
        return self._state.accuracy

    @property
    def converged(self) -> bool:
        """Whether the estimates are an optimum."""
        return self._state.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader of the estimates must be told."""
        return self._state.warnings

    @property
    def error_model(self) -> tuple[str, ...]:
        """What was found in the errors, and how it changed the intervals; empty for clean data."""
        return self._state.findings

    @property
    def effort(self) -> Mapping[str, int]:
        """The starts and evaluations made, and how many of them failed."""
        return self._state.effort

    @property
    def versions(self) -> Mapping[str, str]:
        """Of the packages that made the fit."""
        return self._state.versions

    @property
    def models(self) -> tuple[Model, ...]:
        """The model of each run."""
        return self._state.problem.setup.models

    @property
    def model(self) -> Model:
        """The model, where all runs have the same."""
        if len(set(self.models)) > 1:
            raise ModelError("The runs have different models. Use fit.models.")
        return self.models[0]

    @property
    def runs(self) -> tuple[Run, ...]:
        """The data."""
        return self._state.problem.setup.runs

    @property
    def conditions(self) -> list[tuple[str, dict[str, Quantity]]]:
        """Each run's name, once for each set of conditions that its columns hold."""
        names = self._state.problem.setup.run_names
        return [
            (names[each.run], {name: each.values[name] for name in each.own_conditions})
            for each in self._state.problem.experiments
        ]

    @property
    def values(self) -> dict[str, Quantity]:
        """The estimates."""
        return self._state.values

    @property
    def stderr(self) -> dict[str, float]:
        """In the units of `values`; infinite for what the data do not determine."""
        return dict(
            zip(self._state.problem.names, self._state.covariance.stderr.tolist(), strict=True)
        )

    @property
    def covariance(self) -> pd.DataFrame:
        """In the units of `values`."""
        return pd.DataFrame(
            self._state.covariance.matrix, self._state.problem.names, self._state.problem.names
        )

    @property
    def correlation(self) -> pd.DataFrame:
        """Between the estimates."""
        return tables.correlation(self._state)

    @property
    def statistics(self) -> criteria.Statistics:
        """RSS, RMSE, R², AICc and BIC."""
        return self._state.statistics

    @property
    def residuals(self) -> pd.DataFrame:
        """Every measurement with its arguments, prediction and residual."""
        return tables.residuals(self._state)

    @property
    def problem(self) -> Problem:
        """The objective and its derivatives, for other optimisers."""
        return self._state.solvable

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """The estimates with units, standard errors and linearised confidence intervals."""
        return tables.intervals(self._state, level)

    def derived(
        self, expression: Any, unit: str | None = None, *, run: int | str = 0, level: float = 0.95
    ) -> Interval:
        """An expression in the parameters, such as `"q_max*affinity"`, with its interval."""
        return forecasts.derived(self._state, expression, unit, run, level)

    def predict(self, at: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """The fitted curve of every run, with confidence and prediction bands."""
        return forecasts.curves(self._state, at, level)

    def scenario(
        self,
        conditions: Mapping[Any, Any] | None = None,
        *,
        run: int | str = 0,
        steps: Sequence[Step] | None = None,
        model: Model | None = None,
    ) -> Scenario:
        """The fitted model as in `run`, but for these conditions or steps, or in another model."""
        return forecasts.scenario(self._state, conditions or {}, run, steps, model)

    def sweep(
        self,
        conditions: Any,
        threshold: Any = "5 %",
        *,
        run: int | str = 0,
        level: float = 0.95,
        executor: Any = None,
        checkpoint: str | Path | None = None,
    ) -> pd.DataFrame:
        """The breakthrough time under each set of conditions, or each combination of values."""
        workers = Workers(executor, checkpoint)
        return forecasts.sweep(self._state, conditions, threshold, run, level, workers)

    def next_experiments(
        self,
        conditions: Any,
        at: Any = None,
        *,
        run: int | str = 0,
        executor: Any = None,
        checkpoint: str | Path | None = None,
    ) -> pd.DataFrame:
        """Candidate conditions, sampled `at` these points, by the information they would add."""
        return forecasts.next_experiments(
            self._state, conditions, at, run, Workers(executor, checkpoint)
        )

    def profile(
        self,
        names: Sequence[str] | None = None,
        *,
        level: float = 0.95,
        executor: Any = None,
        checkpoint: str | Path | None = None,
    ) -> Profiles:
        """Profile-likelihood intervals, which hold where the linearised ones do not."""
        return profile(self._state, names, level, Workers(executor, checkpoint))

    def bootstrap(
        self,
        samples: int = 200,
        *,
        seed: int | None = None,
        executor: Any = None,
        checkpoint: str | Path | None = None,
    ) -> Bootstrap:
        """The estimates from data simulated with the residuals, or with the modelled errors."""
        return bootstrap(self._state, samples, seed, Workers(executor, checkpoint))

    def posterior(
        self,
        samples: int = 1000,
        *,
        most_steps: int = 5000,
        seed: int | None = None,
        executor: Any = None,
        checkpoint: str | Path | None = None,
    ) -> Posterior:
        """Bayesian sampling under the fit's priors, bounds and model of the errors.

        Parameters
        ----------
        samples : int
            The effective number of independent samples to reach for every parameter.
        most_steps : int
            Of each walker. If the chains have not converged by then, there is a warning.
        seed : int, optional
            By default the fit's. It gives the same draws on every executor.
        executor, checkpoint
            As in `fit`.

        Returns
        -------
        Posterior

        Raises
        ------
        InputError
            If the extra `bayes` is not installed, or the fit has constraints.
        ComputationError
            If the fit did not converge, or leaves a parameter undetermined.
        """
        workers = Workers(executor, checkpoint)
        return announced(posterior(self._state, samples, most_steps, seed, workers))

    def cross_validate(
        self, *, executor: Any = None, checkpoint: str | Path | None = None
    ) -> pd.DataFrame:
        """How well each run is predicted by a fit to the others."""
        return cross_validate(self._state, Workers(executor, checkpoint))

    def linearised(self) -> pd.DataFrame:
        """What each straight-line method of the literature would give, and its bias."""
        return linearised(self._state)

    def summary(self, level: float = 0.95) -> str:
        """Estimates, statistics and warnings, as text."""
        return tables.summary(self._state, level)

    def plot(self, *, level: float = 0.95, figure: Any = None) -> Any:
        """Data, curves and residuals, as `eq.plots.plot_fit` draws them."""
        plots = import_module("eqmodels.report.plots")  # a layer above this one
        return plots.plot_fit(self, level=level, figure=figure)

    def to_dict(self, level: float = 0.95) -> dict[str, Any]:
        """The results as `eqmodels fit --json` prints them. What is not finite is None."""
        return tables.results(self._state, level)

    def save(self, path: str | Path) -> None:
        """Write everything as JSON, for `load_fit`."""
        save_fit(self._state, path)

    def __repr__(self) -> str:
        return str(self.summary())


def state_of(fit: Fit) -> Fitted:
    """The plain state behind a fit, for the layers that build on fits."""
    return fit._state
