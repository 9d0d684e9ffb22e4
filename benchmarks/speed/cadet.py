"""CADET-Core 5.1, driven through its documented HDF5 input and its command line."""

import math
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.speed.case import Case, NotExpressible, Trial, Values
from benchmarks.speed.processes import spent_by_children
from benchmarks.speed.tuning import Setting

_CHOICES = {
    "degree": (2, 3, 4, 5, 6, 7, 8),
    "elements": (1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32),
    "exact_integration": (0, 1),
    "tolerance": (3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6),
    "modified_newton": (0, 1),
}
_RUNGS = 5
_PARTICLE_DEGREES = (1, 2, 3, 4, 6, 8, 12, 16, 20, 22, 24, 28)
# The choices above and the particle's degree: the cheapest yet found that reach the target at the
# study's own values. Tuning starts here.
_STARTS = {
    "equilibrium_dispersive_ni": (7, 12, 0, 3e-4, 0, None),
    "grm_linear_pulse": (4, 3, 0, 3e-4, 1, 3),
    "grm_pore_pb": (7, 1, 1, 3e-3, 1, 24),  # it crashes without exact integration
    "grm_pore_ternary": (4, 1, 1, 1e-3, 1, 24),
    "kinetic_binary_pb_cd": (6, 1, 1, 3e-5, 0, None),
    "plug_flow_thomas_ni": (2, 8, 0, 1e-3, 0, None),
}
# CADET's nearest parameter: its name, and whether it has a component and a bound state.
_SENSITIVITIES = {
    "length": ("COL_LENGTH", -1, -1),
    "flow": ("VELOCITY", -1, -1),
    "q_max": ("MCL_QMAX", 0, 0),
    "affinity": ("MCL_KD", 0, 0),
    "partition": ("LIN_KA", 0, 0),
    "rate_constant": ("LIN_KD", 0, 0),
}


class Cadet:
    """Times are those that CADET reports for its integration, without start-up and files."""

    def __init__(self, program: Path, case: Case) -> None:
        options = case.options
        if options.get("particle") in ("ldf", "surface_diffusion"):
            raise NotExpressible("its particles always hold pore liquid")
        self._program, self._case = program, case
        *start, particle = _STARTS[case.name]
        self.choices: dict[str, Sequence[Any]] = dict(_CHOICES)
        self.start: Setting = dict(zip(_CHOICES, start, strict=True))
        if particle:
            self.choices["particle_degree"], self.start["particle_degree"] = (
                _PARTICLE_DEGREES,
                particle,
            )

    def ladder(self) -> Iterator[Setting]:
        """The tuned setting, and then ever finer ones."""
        for rung in range(_RUNGS):
            setting = self.start | {
                "elements": math.ceil(self.start["elements"] * 1.3**rung),
                "tolerance": self.start["tolerance"] / 10**rung,
            }
            if "particle_degree" in setting:
                setting["particle_degree"] += rung
            yield setting

    def __call__(
        self, values: Values, setting: Setting, gradients: Sequence[str] = ()
    ) -> Trial | None:
        import h5py

        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "case.h5")
            with h5py.File(path, "w") as file:
                _write(file, {"input": self._input(values, setting, gradients)})
            began, spent = time.perf_counter(), spent_by_children()
            try:
                subprocess.run([self._program, path], capture_output=True, check=True, timeout=120)
            except subprocess.SubprocessError:
                return None
            # CADET reports time on the clock, part of which a busy machine gives to others.
            share = min(1, (spent_by_children() - spent) / (time.perf_counter() - began))
            with h5py.File(path) as file:
                outlet = file["output/solution/unit_001/SOLUTION_OUTLET"][()]
                seconds = share * float(file["meta/TIME_SIM"][()])
                return Trial(outlet.reshape(self._case.reference.shape), seconds)

    def _input(self, values: Values, setting: Setting, gradients: Sequence[str]) -> dict[str, Any]:
        case, count = self._case, len(self._case.components)
        zeros = np.zeros(count)
        inlet = {
            f"sec_{i:03}": {
                "CONST_COEFF": feed,
                "LIN_COEFF": zeros,
                "QUAD_COEFF": zeros,
                "CUBE_COEFF": zeros,
            }
            for i, feed in enumerate(case.feeds)
        }
        returned = {"WRITE_SOLUTION_OUTLET": 1, "WRITE_SENS_OUTLET": 1}
        return {
            "model": {
                "NUNITS": 2,
                "unit_000": {
                    "UNIT_TYPE": "INLET",
                    "NCOMP": count,
                    "INLET_TYPE": "PIECEWISE_CUBIC_POLY",
                    **inlet,
                },
                "unit_001": self._column(values, setting),
                "connections": {
                    "NSWITCHES": 1,
                    "switch_000": {"SECTION": 0, "CONNECTIONS": [0, 1, -1, -1, 1.0]},
                },
                "solver": {"GS_TYPE": 1, "MAX_KRYLOV": 0, "MAX_RESTARTS": 10, "SCHUR_SAFETY": 1e-8},
            },
            "return": {"SPLIT_COMPONENTS_DATA": 0, "SPLIT_PORTS_DATA": 0, "unit_001": returned},
            "sensitivity": _sensitivities(gradients, setting["tolerance"]),
            "solver": {
                "NTHREADS": 1,
                "USER_SOLUTION_TIMES": case.times,
                "sections": {
                    "NSEC": len(case.ends),
                    "SECTION_TIMES": np.append(0, case.ends),
                    "SECTION_CONTINUITY": np.zeros(max(len(case.ends) - 1, 1), int),
                },
                "time_integrator": {
                    "ABSTOL": setting["tolerance"],
                    "RELTOL": setting["tolerance"],
                    "ALGTOL": 1e-10,
                    "INIT_STEP_SIZE": 1e-6,
                    "MAX_STEPS": 100_000,
                    "ERRORTEST_SENS": 0,  # the cheaper choice
                    "USE_MODIFIED_NEWTON": setting["modified_newton"],
                },
            },
        }

    def _column(self, values: Values, setting: Setting) -> dict[str, Any]:
        count, porosity = len(self._case.components), values["bed_porosity"][0]
        area = np.pi * values["diameter"][0] ** 2 / 4
        grid = {
            "SPATIAL_METHOD": "DG",
            "POLYDEG": setting["degree"],
            "NELEM": setting["elements"],
            "EXACT_INTEGRATION": setting["exact_integration"],
            "USE_ANALYTIC_JACOBIAN": 1,
        }
        column = {
            "NCOMP": count,
            "NBOUND": np.ones(count, int),
            "INIT_C": np.zeros(count),
            "INIT_Q": np.zeros(count),
            "COL_LENGTH": values["length"][0],
            "COL_DISPERSION": values.get("dispersion", [0.0])[0],
            "VELOCITY": values["flow"][0] / (area * porosity),
            "discretization": grid,
            **self._binding(values),
        }
        if "particle_degree" not in setting:
            return column | {
                "UNIT_TYPE": "LUMPED_RATE_MODEL_WITHOUT_PORES",
                "TOTAL_POROSITY": porosity,
            }
        grid |= {
            "PAR_POLYDEG": setting["particle_degree"],
            "PAR_NELEM": 1,
            "PAR_DISC_TYPE": "EQUIDISTANT_PAR",
        }
        return column | {
            "UNIT_TYPE": "GENERAL_RATE_MODEL",
            "COL_POROSITY": porosity,
            "PAR_POROSITY": values["particle_porosity"][0],
            "PAR_RADIUS": values["particle_radius"][0],
            "FILM_DIFFUSION": values["film_coefficient"],
            "PAR_DIFFUSION": values["pore_diffusivity"],
            "PAR_SURFDIFFUSION": np.zeros(count),
        }

    def _binding(self, values: Values) -> dict[str, Any]:
        """Concentrations are counted in feeds, and loadings per volume of solid."""
        density = values["particle_density"] / (1 - values.get("particle_porosity", 0))
        is_kinetic = int(self._case.options["binding"] != "equilibrium")
        if "partition" in values:
            rate = values["rate_constant"]
            law = {"LIN_KA": rate * values["partition"] * density, "LIN_KD": rate}
            return {"ADSORPTION_MODEL": "LINEAR", "adsorption": {"IS_KINETIC": is_kinetic, **law}}
        rate = values.get("adsorption_rate", values["affinity"])
        law = {
            "MCL_KA": rate * values["feed"],
            "MCL_KD": rate / values["affinity"],
            "MCL_QMAX": values["q_max"] * density / values["feed"],
        }
        return {
            "ADSORPTION_MODEL": "MULTI_COMPONENT_LANGMUIR",
            "adsorption": {"IS_KINETIC": is_kinetic, **law},
        }


def _sensitivities(names: Sequence[str], tolerance: float) -> dict[str, Any]:
    group: dict[str, Any] = {"NSENS": len(names), "SENS_METHOD": "ad1"}
    for number, name in enumerate(names):
        own_name, component, bound = _SENSITIVITIES[name.split("[")[0]]
        group[f"param_{number:03}"] = {
            "SENS_UNIT": [1],
            "SENS_NAME": [own_name],
            "SENS_COMP": [component],
            "SENS_BOUNDPHASE": [bound],
            "SENS_PARTYPE": [-1],
            "SENS_REACTION": [-1],
            "SENS_SECTION": [-1],
            "SENS_ABSTOL": tolerance,
        }
    return group


def _write(group: Any, tree: dict[str, Any]) -> None:
    for name, value in tree.items():
        if isinstance(value, dict):
            _write(group.create_group(name), value)
        else:
            array = np.asarray(value)
            group[name] = array.astype({"U": "S", "i": np.int32}.get(array.dtype.kind, float))
