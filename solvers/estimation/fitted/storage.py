"""Saved fits: versioned JSON that holds the equations, the data, the settings and the results."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eqmodels.solvers.estimation.errors.model import ErrorModel
from eqmodels.solvers.estimation.fitted.covariance import Covariance
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.fitted.tables import results
from eqmodels.solvers.estimation.objective.assembly import assemble
from eqmodels.solvers.estimation.objective.noise import Noise
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.symbolic.errors import InputError, StudyError
from eqmodels.symbolic.files import write_atomically

_WEIGHTS = {"observed": float, "censored": bool, "shape": float}
FORMAT = 2  # format 1 had no model of the errors: its fits are those of errors="independent"


def save_fit(fit: Fitted, path: str | Path) -> None:
    """Write the file whole or not at all. `results` and `equations` are for readers alone."""
    noise, setup = fit.problem.noise, fit.problem.setup
    own_weights = None
    if noise.weighting == "modelled":
        own_weights = {name: getattr(noise, name).tolist() for name in _WEIGHTS}
    state = {
        "names": fit.problem.names,
        "estimates": fit.x.tolist(),
        "predicted": fit.predicted.tolist(),
        "noise": fit.problem.noise.levels.tolist(),
        "weighting": fit.problem.noise.weighting,
        **_plain_covariance(fit.covariance),
        "own_weights": own_weights,
        "clipped": None if noise.clipped is None else noise.clipped.tolist(),
        "errors": fit.errors and fit.errors.to_dict(),
        "findings": list(fit.findings),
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


def _plain_covariance(covariance: Covariance) -> dict[str, Any]:
    return {
        "covariance_root": covariance.root.tolist(),
        "open_directions": covariance.open_directions.tolist(),
        "sizes": covariance.sizes.tolist(),
        "freedom": None if np.isinf(covariance.freedom) else covariance.freedom,
        "doubts": None if covariance.doubts is None else covariance.doubts.tolist(),
        "least_freedom": covariance.least_freedom,
        "added": covariance.added,
        "of_new_bed": covariance.of_new_bed and _plain_covariance(covariance.of_new_bed),
    }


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
    if data.get("format") not in (1, FORMAT):
        raise StudyError(
            f"{path} has format {data.get('format')!r}, and this version reads formats 1 to "
            f"{FORMAT}. Upgrade eqmodels."
        )
    try:
        return _rebuilt(_from_format_1(data) if data["format"] == 1 else data)
    except InputError as error:
        raise StudyError(f"{path}: {error}") from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise StudyError(
            f"{path} has format {data['format']}, but is damaged ({error!r})."
        ) from None


def _from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    setup = data["setup"] | {"settings": data["setup"]["settings"] | {"errors": "independent"}}
    absent = dict.fromkeys(("doubts", "of_new_bed", "own_weights", "clipped", "errors"))
    return data | {
        "setup": setup,
        "state": data["state"] | absent | {"findings": [], "least_freedom": 1, "added": 0},
    }


def _numbers(state: dict[str, Any], key: str, *shape: int) -> np.ndarray:
    array = np.array(state[key], float)
    if array.shape[:1] != shape[:1] or array.ndim != len(shape) or not np.isfinite(array).all():
        raise StudyError(f"The saved {key} are damaged.")
    return array


def _covariance(state: dict[str, Any], size: int) -> Covariance:
    doubts = state["doubts"]
    return Covariance(
        _numbers(state, "covariance_root", size, -1),
        _numbers(state, "open_directions", size, -1),
        _numbers(state, "sizes", size),
        np.inf if state["freedom"] is None else float(state["freedom"]),
        None if doubts is None else np.array(doubts, float).reshape(-1, size, size),
        float(state["least_freedom"]),
        int(state["added"]),
        state["of_new_bed"] and _covariance(state["of_new_bed"], size),
    )


def _noise(state: dict[str, Any], noise: Noise) -> Noise:
    """The noise that the settings imply, with what the fit found of it."""
    count = len(noise.observed)
    if weights := state["own_weights"]:
        own = {k: _numbers(weights, k, count).astype(kind) for k, kind in _WEIGHTS.items()}
        noise = Noise(
            **own, group=0 * noise.group, levels=np.ones(1), weighting="modelled", loss=noise.loss
        )
    clipped = None if state["clipped"] is None else _numbers(state, "clipped", count) > 0
    return replace(noise, levels=_numbers(state, "noise", len(noise.levels)), clipped=clipped)


def _rebuilt(data: dict[str, Any]) -> Fitted:
    problem, state = assemble(Setup.from_dict(data["setup"])), data["state"]
    noise, size = _noise(state, problem.noise), len(problem.unknowns)
    if state["names"] != problem.names or state["weighting"] != noise.weighting:
        raise StudyError("The results are not those of the saved model and settings.")
    errors = state["errors"] and ErrorModel.from_dict(state["errors"])
    if errors and (errors.deviations.shape != noise.shape.shape or len(errors.between) != size):
        raise StudyError("The saved errors are damaged.")
    return Fitted(
        replace(problem, noise=noise),
        _numbers(state, "estimates", size),
        _numbers(state, "predicted", len(noise.observed)),
        _covariance(state, size),
        float(state["accuracy"]),
        bool(state["converged"]),
        tuple(map(str, state["warnings"])),
        {name: int(count) for name, count in state["effort"].items()},
        errors,
        tuple(map(str, state["findings"])),
        dict(data["versions"]),
    )
