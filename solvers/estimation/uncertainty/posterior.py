"""Bayesian sampling with emcee: independent ensembles, run in stages until they agree."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.fitted.tables import shown
from eqmodels.solvers.estimation.jobs.progress import progress
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.settings import (
    MOST_JOBS,
    Settings,
    fraction,
    whole_number,
)
from eqmodels.solvers.estimation.prediction import forecasts
from eqmodels.solvers.estimation.uncertainty.density import Density
from eqmodels.solvers.estimation.uncertainty.profiles import require_scatter
from eqmodels.symbolic.errors import ComputationError, InputError

_ENSEMBLES = 3
_STAGE = 100  # steps of one job
_AGREED = 1.02  # the highest R-hat of chains that have converged
_MEMORIES = 10  # a chain must be this many times as long as its autocorrelation time
_CURVES = 400  # draws behind a band


def _extra(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"This needs {name}: pip install 'eqmodels[bayes]'.") from None


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Draws from the posterior distribution of a fit's parameters.

    Attributes
    ----------
    converged : bool
        Whether the ensembles agree and hold as many effective samples as were asked for.
    warnings : tuple of str
        Why not, if they do not.
    """

    converged: bool
    warnings: tuple[str, ...]
    _draws: np.ndarray  # by ensemble, step, walker and parameter, after the warm-up
    _fit: Fitted

    @property
    def samples(self) -> pd.DataFrame:
        """One row for each draw, in the units of the fit. Successive rows are correlated."""
        names = self._fit.problem.names
        return pd.DataFrame(self._draws.reshape(-1, len(names)), columns=names)

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """The median, standard deviation and central credible interval, with R-hat and ESS."""
        samples, tail = self.samples, (1 - fraction("level", level)) / 2
        r_hat, effective = _checks(self._draws)
        columns = {"value": samples.median(), "unit": self._fit.problem.units}
        columns |= {"stderr": samples.std(), "lower": samples.quantile(tail)}
        columns |= {"upper": samples.quantile(1 - tail), "r_hat": r_hat, "ess": effective.round()}
        return pd.DataFrame(columns).rename_axis("parameter")

    def predict(self, at: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """Each run's median curve with its credible band. `at` is as in `Fit.predict`."""
        samples = self.samples.to_numpy()
        rows = np.random.default_rng(0).permutation(len(samples))[:_CURVES]
        return forecasts.curves(self._fit, at, fraction("level", level), samples[rows])

    def plot(self, *, figure: Any = None) -> Any:
        """The pair plot: each parameter's histogram, and the draws of each pair."""
        plots = import_module("eqmodels.report.fit_plots")  # a layer above this one
        return plots.plot_pairs(self, figure=figure)

    def to_arviz(self) -> Any:
        """The draws for ArviZ, with each walker as a chain."""
        arviz, (_, steps, _, count) = _extra("arviz"), self._draws.shape
        chains = self._draws.swapaxes(1, 2).reshape(-1, steps, count)
        draws = {name: chains[..., i] for i, name in enumerate(self._fit.problem.names)}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=draws)
        return arviz.from_dict({"posterior": draws})

    def __repr__(self) -> str:
        state = "converged" if self.converged else "DID NOT CONVERGE"
        return f"95 % credible intervals: {state}\n{shown(self.intervals())}"


def posterior(
    fit: Fitted, samples: int, most_steps: int, seed: int | None, workers: Workers
) -> Posterior:
    """See `Fit.posterior`."""
    samples = whole_number("samples", samples, 10, MOST_JOBS)
    most_steps = whole_number("most_steps", most_steps, _STAGE, 10 * MOST_JOBS)
    seed = (fit.problem.setup.settings if seed is None else Settings(seed=seed)).seed
    _require_proper(fit)
    density = Density(fit, fit.solvable)
    stages: list[np.ndarray] = []
    states = [None] * _ENSEMBLES
    with progress("posterior, stages"):
        for stage in range(most_steps // _STAGE):
            items = [[[seed, index, stage], state] for index, state in enumerate(states)]
            chains = workers.map(_advance, density, items, "posterior", fit.identity)
            states = [chain[-1] for chain in chains]
            stages.append(density.values(np.array(chains)))
            draws = np.concatenate(stages, axis=1)
            draws = draws[:, draws.shape[1] // 3 :]  # the first third is the warm-up
            if not (doubts := _doubts(draws, samples, fit.problem.names)):
                break
    # What the residuals cannot show, such as the beds behind a mean curve, is drawn separately.
    unseen = fit.covariance.root[:, fit.covariance.rank :]
    size = (*draws.shape[:-1], unseen.shape[1])
    shifts = np.random.default_rng(seed).standard_t(fit.covariance.least_freedom, size) @ unseen.T
    return Posterior(not doubts, doubts, np.clip(draws + shifts, *fit.problem.bounds), fit)


def _require_proper(fit: Fitted) -> None:
    _extra("emcee")
    require_scatter(fit, "A posterior")
    if fit.problem.constraints:
        raise InputError("A posterior cannot be sampled under constraints. Use bounds or priors.")
    if loose := [
        x for x, sd in zip(fit.problem.names, fit.covariance.stderr, strict=True) if np.isinf(sd)
    ]:
        raise ComputationError(
            f"The data do not determine {', '.join(loose)}, so there is no posterior. Give a "
            "prior_mean and a prior_sd, or fix one."
        )


@np.errstate(all="ignore")
def _advance(density: Density, item: list[Any]) -> list[Any]:
    """One stage of one ensemble, as a job. Its random numbers depend on its item alone."""
    emcee, (seed, state) = _extra("emcee"), item
    rng, walkers = np.random.default_rng(seed), max(12, 3 * density.size)
    points = np.array(state or [density.start(rng) for _ in range(walkers)])
    # Differential evolution mixes fastest; the stretch move follows curved valleys.
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(walkers, density.size, density, moves=moves)
    stream = np.random.RandomState(rng.integers(2**32)).get_state()
    sampler.run_mcmc(
        emcee.State(points, random_state=stream), _STAGE, skip_initial_state_check=True
    )
    return sampler.get_chain().tolist()


def _checks(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each parameter: R-hat over the halves of the ensembles, and the effective samples.

    Both are of the ranks, which have a variance even where a posterior has heavy tails.
    """
    ensembles, steps, walkers, count = draws.shape
    ranks = draws.reshape(-1, count).argsort(axis=0).argsort(axis=0).reshape(draws.shape) * 1.0
    halves = ranks[:, steps % 2 :].reshape(2 * ensembles, -1, count)
    within, between = halves.var(axis=1).mean(axis=0), halves.mean(axis=1).var(axis=0, ddof=1)
    by_walker = ranks.swapaxes(0, 1).reshape(steps, -1, count)
    memory = _extra("emcee").autocorr.integrated_time(by_walker, tol=0)
    return np.sqrt(1 + between / within), ensembles * steps * walkers / np.maximum(memory, 1)


def _doubts(draws: np.ndarray, samples: int, names: list[str]) -> tuple[str, ...]:
    r_hat, effective = _checks(draws)
    needed = max(samples, _MEMORIES * draws.shape[0] * draws.shape[2])
    failing = np.flatnonzero(~((r_hat < _AGREED) & (effective >= needed)))
    if not failing.size:
        return ()
    listed = [
        f"{names[i]} (R-hat {r_hat[i]:.3f}, {effective[i]:.0f} effective samples)" for i in failing
    ]
    return (
        f"The chains have not converged for {', '.join(listed)}. Raise most_steps, or give priors "
        "or bounds to what the data hardly determine.",
    )
