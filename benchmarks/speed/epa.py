"""Runs US EPA's Water Treatment Models, from a checkout that the user has, on one of their cases.

`python -m benchmarks.speed.epa CHECKOUT CASE.csv RADIAL AXIAL TOLERANCE` prints the largest
difference from the reference curve. It imports nothing of eqmodels.
"""

import contextlib
import functools
import importlib
import json
import sys
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.speed.reference import difference, read_curve


class Setting(NamedTuple):
    """Collocation points in the particle and along the bed, and SciPy's relative tolerance."""

    radial: int
    axial: int
    tolerance: float


# From cheap to dear. The first has EPA's own tolerance, and about the grid of its examples.
LADDER = (Setting(7, 13, 1e-3), Setting(8, 13, 1e-4), Setting(11, 17, 1e-4), Setting(14, 19, 1e-5))


def _module(folder: Path, name: str, setting: Setting) -> ModuleType:
    sys.path.insert(0, str(folder))
    module: Any = importlib.import_module(name)
    # The models have no option for the tolerance.
    module.solve_ivp = functools.partial(module.solve_ivp, rtol=setting.tolerance)
    return module


def carbon_bed(
    checkout: Path, given: dict[str, Any], days: np.ndarray, setting: Setting, **options: Any
) -> np.ndarray:
    """By its pore and surface diffusion model, which takes further `options`."""
    names = list(given["K"])
    column = {key: given[key] for key in ("L", "diam", "wt", "flrt", "rhop", "rad", "epor")}
    column |= {"rhof": 0.5, "tortu": 1.0, "psdfr": 5.0, "influentID": "in"}
    feed = pd.DataFrame(given["feed"], index=given["t"])
    is_fouled = given["rk"][names[0]][0] != 1
    model = _module(checkout / "PSDM", "psdm.PSDM", setting).PSDM(
        pd.Series(column, name="out"),
        # The molar volume serves only correlations, which the given coefficients replace.
        pd.DataFrame({"MW": given["mw"], "MolarVol": dict.fromkeys(names, 100.0)}).T,
        pd.concat({"in": feed, "out": 0 * feed}, axis=1),
        nr=setting.radial,
        nz=setting.axial,
        compounds=names,
        conc_type=given["unit"],
        k_data=pd.DataFrame({"K": given["K"], "1/n": given["xn"]}).T,
        mass_transfer=given["mt"],
        water_type="Rhine" if is_fouled else "Organic Free",
        chem_type="halogenated alkanes" if is_fouled else "halogenated alkenes",
        **options,
    )
    curves = model.run_psdm()
    return np.column_stack([curves[name](days) for name in names])


def resin_bed(
    checkout: Path, given: dict[str, Any], hours: np.ndarray, setting: Setting
) -> np.ndarray:
    """By its ion exchange models."""
    kind = "psdmix" if "EPOR" in given["p"] else "hsdmix"
    module = _module(checkout / "IonExchangeModel", f"ixpy.{kind}", setting)
    model = object.__new__(getattr(module, kind.upper()))  # its constructor reads only workbooks
    model.params = pd.Series(given["p"] | {"nr": setting.radial, "nz": setting.axial})
    model.ions = pd.DataFrame({"Kxc": given["K"], "valence": given["z"]})
    for name in ("kL", "Ds", "Dp"):
        model.ions[name] = given["p"].get(name, 0.0)
    model.names, model.valences = model.ions.index.to_numpy(), model.ions["valence"].to_numpy()
    model.time_mult = 3600.0
    model.Cin_t = pd.DataFrame(given["feed"], index=[0.0, 1.001 * hours[-1]])
    _, concentrations = model.solve(t_eval=hours, const_Cin=True)
    return concentrations[0, :, -1, :].T


def solved(checkout: Path, path: Path, setting: Setting, **options: Any) -> np.ndarray:
    """The outlet at the times of this reference curve, and in its units."""
    given = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
    solve = resin_bed if "_ix_" in path.name else carbon_bed
    with contextlib.redirect_stdout(sys.stderr):
        return solve(checkout, given, read_curve(path)[:, 0], setting, **options)


if __name__ == "__main__":
    folder, case, radial, axial, tolerance = sys.argv[1:]
    outlet = solved(Path(folder), Path(case), Setting(int(radial), int(axial), float(tolerance)))
    print(difference(outlet, Path(case)))
