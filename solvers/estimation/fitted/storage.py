"""Saved fits: versioned JSON that holds the equations, the data, the settings and the results."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eqmodels.solvers.estimation.fitted.covariance import Covariance
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.fitted.tables import results
from eqmodels.solvers.estimation.objective.assembly import assemble
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.symbolic.errors import InputError, StudyError
from eqmodels.symbolic.files import write_atomically

FORMAT = 1


def save_fit(fit: Fitted, path: str | Path) -> None:
    """Write the file whole or not at all. `results` and `equations` are for readers alone."""
    covariance, setup = fit.covariance, fit.problem.setup
    state = {
        "names": fit.problem.names,
        "estimates": fit.x.tolist(),
        "predicted": fit.predicted.tolist(),
        "noise": fit.problem.noise.levels.tolist(),
        "weighting": fit.problem.noise.weighting,
        "covariance_root": covariance.root.tolist(),
        "open_directions": covariance.open_directions.tolist(),
        "sizes": covariance.sizes.tolist(),
        "freedom": None if np.isinf(covariance.freedom) else covariance.freedom,
        "accuracy": fit.accuracy,
        "converged": fit.converged,
        "warnings": list(fit.warnings),
        "effort": dict(fit.effort),
    }
    data = {
        "kind": "fit",
        "format": FORMAT,
        "versions": dict(fit.versions),
        "results": results(fit, 0.95),
        "equations": [repr(model).splitlines() for model in dict.fromkeys(setup.models)],
        "setup": setup.to_dict(),
        "state": state,
    }
    lines = [
        f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in data.items()
    ]
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_fit(path: str | Path) -> Fitted:
    """The fit that `Fit.save` wrote. The file is data: nothing in it is ever run."""
    try:
        data = json.loads(Path(path).read_text(encoding="utf-8"))
    except OSError as error:
        raise StudyError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise StudyError(f"{path} is not a saved fit: it is not valid JSON ({error}).") from None
    if not isinstance(data, dict) or data.get("kind") != "fit":
        raise StudyError(f"{path} is not a saved fit. Write one with fit.save or --save.")
    if data.get("format") != FORMAT:
        raise StudyError(
            f"{path} has format {data.get('format')!r}, and this version reads format {FORMAT}. "
            "Upgrade eqmodels."
        )
    try:
        return _rebuilt(data)
    except InputError as error:
        raise StudyError(f"{path}: {error}") from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise StudyError(f"{path} is damaged ({error!r}).") from None


def _rebuilt(data: dict[str, Any]) -> Fitted:
    problem, state = assemble(Setup.from_dict(data["setup"])), data["state"]
    noise, size = problem.noise, len(problem.unknowns)
    if state["names"] != problem.names or state["weighting"] != noise.weighting:
        raise StudyError("The results are not those of the saved model and settings.")

    def numbers(key: str, *shape: int) -> np.ndarray:
        array = np.array(state[key], float)
        if array.shape[:1] != shape[:1] or array.ndim != len(shape) or not np.isfinite(array).all():
            raise StudyError(f"The saved {key} are damaged.")
        return array

    covariance = Covariance(
        numbers("covariance_root", size, -1),
        numbers("open_directions", size, -1),
        numbers("sizes", size),
        np.inf if state["freedom"] is None else float(state["freedom"]),
    )
    return Fitted(
        replace(problem, noise=replace(noise, levels=numbers("noise", len(noise.levels)))),
        numbers("estimates", size),
        numbers("predicted", len(noise.observed)),
        covariance,
        float(state["accuracy"]),
        bool(state["converged"]),
        tuple(map(str, state["warnings"])),
        {name: int(count) for name, count in state["effort"].items()},
        dict(data["versions"]),
    )
