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
from eqmodels.solvers.integrators.interrupts import interruptible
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
    """Estimate the parameters with which a model best predicts the runs.

    Parameters
    ----------
    model : Model or sequence of Model
        A formula or a dynamic model; or one for each run.
    runs : Run or sequence of Run
        The data.
    parameters : mapping, optional
        Values for every run that does not state its own. One like ``"50 ± 1.5 mg/L"`` is
        uncertain. `delay`, `dead_volume`, `fraction_duration`, `baseline` and `drift` describe the
        measurement, for any model.
    estimate : sequence or mapping, optional
        Names, or for each a start or options: `start`, `unit`, `lower`, `upper`, `log`,
        `per_run`, `prior_mean` and `prior_sd`. By default, all that has no value.
    constraints : sequence
        Relations such as ``"a <= 2*b"``.
    weighting : {"absolute", "relative", "deviation", "balanced"}, optional
        By default, what suits the data.
    loss : {"squares", "huber", "soft_l1", "cauchy"}
        The last three give outliers less weight.
    optimiser : {"trust_region", "ipopt", "none"}, optional
        `none` keeps the starts.
    starts : int, optional
        By default, starts are added until the optimum is convincing.
    seed : int
        Of the starts, and of later bootstraps and posteriors.
    accuracy : float
        Of simulations, as a share of the peak outlet.
    executor : optional
        Where jobs run: a `concurrent.futures` executor, a Dask client or address, or "serial".
    checkpoint : str or Path, optional
        A file that keeps finished jobs.
    errors : str or mapping, optional
        By default the intervals allow for what the data show of their errors. "independent" gives
        the classical figures. A mapping switches `between_runs`, `serial`, `proportional`,
        `run_levels`, `zeros` and `reweight` on or off, or gives the number of `replicates`.

    Returns
    -------
    Fit
        Its caveats are issued as `ModelWarning`, and kept in `warnings`.

    Raises
    ------
    InputError
        If the model, the data and the values do not suit each other.
    ComputationError
        If the model cannot be solved from any start.

    Examples
    --------
    >>> fit = eq.fit(lib.langmuir, eq.read("examples/data/isotherm.csv"))
    >>> fit.converged, fit.values["q_max"].unit
    (True, 'mg/g')
    """
    settings = Settings(weighting, loss, optimiser, starts, seed, accuracy, errors)
    setup = Setup.checked(model, runs, parameters, estimate, constraints, settings)
    with interruptible():
        return announced(Fit(solve(setup, Workers(executor, checkpoint))))


def load_fit(path: str | Path) -> Fit:
    """Open the fit that `Fit.save` wrote, with the numbers that it was saved with.

    Parameters
    ----------
    path : str or Path
        A JSON file of format 1 or 2. It is data: nothing in it is ever run.

    Returns
    -------
    Fit

    Raises
    ------
    StudyError
        If the file is missing, damaged or of a later format, or its data were changed.

    Examples
    --------
    >>> import tempfile
    >>> fit = eq.fit(lib.langmuir, eq.read("examples/data/isotherm.csv"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.json")
    ...     eq.load_fit(f"{folder}/fit.json").values == fit.values
    True
    """
    return Fit(read_fit(path))
