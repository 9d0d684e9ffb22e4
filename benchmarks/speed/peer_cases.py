"""Cases from US EPA's models and from PHREEQC, solved as a user would.

`python -m benchmarks.speed.peer_cases CASE.csv` prints the largest difference from the reference
curve in that file. The inputs of an EPA case are in the JSON file beside it.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import sympy

import eqmodels as eq
from benchmarks.speed.reference import difference, read_curve
from eqmodels import library as lib


def _by_name(numbers: dict[str, float], unit: str) -> dict[str, tuple[float, str]]:
    return {name: (number, unit) for name, number in numbers.items()}


def carbon_bed(given: dict[str, Any], days: np.ndarray) -> np.ndarray:
    """EPA's pore and surface diffusion model: Freundlich's isotherm, with IAST for a mixture."""
    names = list(given["K"])
    fouling = given["rk"][names[0]]
    is_fouled = fouling[0] != 1

    def transfer(key: str, unit: str) -> dict[str, tuple[float, str]]:
        return {name: (given["mt"][name][key], unit) for name in names}

    bed = lib.column(
        names,
        transport="plug",
        film=True,
        particle="pore_diffusion" if is_fouled else "pore_surface_diffusion",
        isotherm=lib.iast("freundlich") if len(names) > 1 else "freundlich",
    )
    feeds = {x: eq.Series(given["t"], given["feed"][x], "day", f"{given['unit']}/L") for x in names}
    values: dict[str, Any] = {
        "length": (given["L"], "cm"),
        "diameter": (given["diam"], "cm"),
        "flow": (given["flrt"], "mL/min"),
        "bed_porosity": given["ebed"],
        "particle_density": (given["rhop"], "g/mL"),
        "particle_porosity": given["epor"],
        "particle_radius": (given["rad"], "cm"),
        "film_coefficient": transfer("kf", "cm/s"),
        "pore_diffusivity": transfer("dp", "cm^2/s"),
        "freundlich_k": _by_name(given["K"], "ug/g"),
        "freundlich_n": {name: 1 / exponent for name, exponent in given["xn"].items()},
        "reference_concentration": "1 ug/L",
        "feed": feeds,
    }
    if len(names) > 1:
        values["molar_mass"] = _by_name(given["mw"], "g/mol")
    if is_fouled:
        # Organic matter takes capacity and blocks pores, by EPA's correlations in minutes.
        minutes = bed["t"] / eq.Parameter("minute", "min", default=1, known=True, shared=True)
        level, slope, excess, rate = fouling
        capacity_left = level + slope * minutes + excess * sympy.exp(rate * minutes)
        tortuosity = sympy.Max(1, 0.334 + 6.61e-6 * minutes)
        fresh_k = eq.Parameter("fresh_k", "umol/g" if len(names) > 1 else "ug/g")
        values["fresh_k"], values["freundlich_k"] = values["freundlich_k"], fresh_k * capacity_left
        values["fresh_diffusivity"] = values["pore_diffusivity"]
        values["pore_diffusivity"] = eq.Parameter("fresh_diffusivity", "cm^2/s") / tortuosity
    else:
        values["surface_diffusivity"] = transfer("ds", "cm^2/s")
    return eq.Simulator(bed, values, times=(days, "day")).solve().outlet.to_numpy()


def resin_bed(given: dict[str, Any], hours: np.ndarray) -> np.ndarray:
    """EPA's ion exchange models, in meq/L. The resin starts in the form of the first ion."""
    column, valences, names = given["p"], given["z"], list(given["K"])
    porosity = column.get("EPOR", 0)
    bed = lib.column(
        names,
        transport="plug",
        film=True,
        particle="pore_surface_diffusion" if porosity else "surface_diffusion",
        isotherm="ion_exchange",
    )
    # EPA's selectivities are in equivalents, and per litre of the resin's solid.
    in_solid = column["Q"] / (1 - porosity)
    selectivities = {x: given["K"][x] * z * in_solid ** (z - 1) for x, z in valences.items()}
    values = {
        "length": (column["L"], "cm"),
        "diameter": "10 cm",
        "flow": (column["v"] * np.pi * 5**2, "mL/s"),
        "bed_porosity": column["EBED"],
        "particle_density": "1 kg/L",
        "particle_radius": (column["rb"], "cm"),
        "film_coefficient": (column["kL"], "cm/s"),
        "surface_diffusivity": (column["Ds"], "cm^2/s"),
        "exchange_capacity": (column["Q"], "meq/kg"),
        "valence": valences,
        "selectivity": selectivities,
        "background_concentration": _by_name(dict.fromkeys(names, 0) | {names[0]: 1e-4}, "mmol/L"),
        "feed": {name: (given["feed"][name] / valences[name], "mmol/L") for name in names},
    }
    if porosity:
        values |= {"particle_porosity": porosity, "pore_diffusivity": (column["Dp"], "cm^2/s")}
    outlet = eq.Simulator(bed, values, times=(hours, "h")).solve().outlet
    return outlet.to_numpy() * [valences[name] for name in names]


def exchanger(pore_volumes: np.ndarray) -> np.ndarray:
    """PHREEQC's example 11, in which calcium displaces sodium and potassium."""
    bed = lib.preloaded(lib.column(["Na", "K", "Ca"], isotherm="ion_exchange"), ["c"])
    values = {
        "length": "8 cm",
        "diameter": "2 cm",
        "flow": (np.pi / 2, "mL/h"),  # a pore volume in 8 h
        "bed_porosity": 0.5,
        "dispersion": "0.2 cm^2/h",
        "particle_density": "1 kg/L",
        "exchange_capacity": "1.1 meq/kg",
        "valence": {"Na": 1, "K": 1, "Ca": 2},
        "selectivity": {"Na": 1, "K": 10**0.7, "Ca": 10**0.8},
        "standard_concentration": "1 mol/L",
        "background_concentration": _by_name({"Na": 1e-7, "K": 0, "Ca": 0}, "mmol/L"),
        "initial_concentration": _by_name({"Na": 1, "K": 0.2, "Ca": 0}, "mmol/L"),
        "feed": _by_name({"Na": 0, "K": 0, "Ca": 0.6}, "mmol/L"),
    }
    return eq.Simulator(bed, values, times=(8 * pore_volumes, "h")).solve().outlet.to_numpy()


def solved(path: Path) -> np.ndarray:
    """The outlet at the times of this reference curve, and in its units."""
    times = read_curve(path)[:, 0]
    if path.name.startswith("phreeqc"):
        return exchanger(times)
    given = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
    return resin_bed(given, times) if "_ix_" in path.name else carbon_bed(given, times)


if __name__ == "__main__":
    print(difference(solved(Path(sys.argv[1])), Path(sys.argv[1])))
