"""The baseline: a method of lines as a careful SciPy user would write it.

Finite volumes with third-order upwind faces along the bed, graded shells in the particle,
vectorised NumPy, and `solve_ivp`'s BDF with the Jacobian's sparsity.
"""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from benchmarks.speed.case import Case, Trial, Values
from benchmarks.speed.tuning import Setting

_SIZES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768)
# Cells, tolerance and shells: the cheapest yet found that reach the target. Tuning starts here.
_STARTS = {
    "equilibrium_dispersive_ni": (384, 3e-5, 1),
    "film_ldf_pb": (48, 3e-4, 1),
    "grm_linear_pulse": (24, 1e-4, 24),
    "grm_pore_pb": (12, 3e-5, 32),
    "grm_pore_ternary": (12, 1e-4, 48),
    "kinetic_binary_pb_cd": (32, 1e-3, 1),
    "plug_flow_thomas_ni": (96, 1e-4, 1),
    "surface_diffusion_freundlich": (16, 1e-3, 12),
}


class MethodOfLines:
    """The solver for one case."""

    def __init__(self, case: Case) -> None:
        self._case = case
        cells, tolerance, shells = _STARTS[case.name]
        self.choices: dict[str, Sequence[Any]] = {
            "cells": _SIZES,
            "tolerance": (1e-3, 3e-4, 1e-4, 3e-5, 1e-5),
        }
        self.start: Setting = {"cells": cells, "tolerance": tolerance}
        if shells > 1:
            self.choices["shells"], self.start["shells"] = _SIZES, shells

    def __call__(self, values: Values, setting: Setting) -> Trial | None:
        case, began = self._case, time.process_time()
        bed = _Bed(case.options, values, setting["cells"], setting.get("shells", 1))
        pattern, state, start = bed.sparsity(), np.zeros(bed.shape).ravel(), 0.0
        outlet = [np.zeros((1, len(case.components)))]
        for end, feed in zip(case.ends, case.feeds, strict=True):
            times = case.times[(case.times > start) & (case.times <= end)]
            solution = solve_ivp(
                bed.rates,
                (start, end),
                state,
                "BDF",
                np.union1d(times, end),
                args=(feed,),
                rtol=setting["tolerance"],
                atol=setting["tolerance"] / 10,
                jac_sparsity=pattern,
            )
            if not solution.success:
                return None
            liquid = solution.y.T[: len(times)].reshape(-1, *bed.shape)[:, :, 0]
            outlet.append(bed.outlet(liquid.swapaxes(0, 1)))
            state, start = solution.y[:, -1], end
        return Trial(np.concatenate(outlet), time.process_time() - began)


class _Bed:
    """States of order 1, by cell, layer and component. The first layer is the liquid."""

    def __init__(self, options: dict[str, Any], values: Values, cells: int, shells: int) -> None:
        self.p, self.options, self.shells = values, options, shells
        self.particle, self.is_kinetic = (
            options.get("particle"),
            options["binding"] != "equilibrium",
        )
        layers = 1 + shells * ((self.particle is not None) + self.is_kinetic)
        self.shape = cells, layers, len(values["feed"])
        self.width, porosity = values["length"] / cells, values["bed_porosity"]
        self.velocity = values["flow"] / (np.pi * values["diameter"] ** 2 / 4 * porosity)
        self.dispersion = values.get("dispersion", np.zeros(1))
        self.phase_ratio = values.get("active_fraction", 1) * (1 - porosity) / porosity
        self.full = self.isotherm(np.ones(self.shape[2]))  # the loading's scale
        self.capacity = values["particle_density"] * self.full / values["feed"]
        if shells > 1:
            faces = values["particle_radius"] * np.sin(np.linspace(0, np.pi / 2, shells + 1))
            gaps = np.diff((faces[1:] + faces[:-1]) / 2)
            self.areas, self.volumes = (
                (faces[1:-1] ** 2 / gaps)[:, None],
                np.diff(faces**3 / 3)[:, None],
            )

    def isotherm(self, c: np.ndarray) -> np.ndarray:
        p = self.p
        if "partition" in p:
            return p["partition"] * p["feed"] * c
        if "freundlich_k" in p:
            return p["freundlich_k"] * (p["feed"] * c / p["reference_concentration"]) ** (
                1 / p["freundlich_n"]
            )
        held = p["affinity"] * p["feed"] * c
        return p["q_max"] * held / (1 + np.maximum(held, 0).sum(axis=-1, keepdims=True))

    def retarded(self, c: np.ndarray, inflow: np.ndarray, liquid: Any, solid: Any) -> np.ndarray:
        """Solves d(liquid c + solid q)/dt = inflow for Langmuir's isotherm, by Sherman-Morrison."""
        strength = self.p["affinity"] * self.p["feed"]
        occupied = 1 + (strength * np.maximum(c, 0)).sum(axis=-1, keepdims=True)
        slope = solid * self.p["q_max"] * strength / self.full / occupied
        diagonal, column = liquid + slope, slope * np.maximum(c, 0) / occupied
        first, second = inflow / diagonal, column / diagonal
        share = (strength * first).sum(-1, keepdims=True) / (
            1 - (strength * second).sum(-1, keepdims=True)
        )
        return first + second * share

    def binding(self, c: np.ndarray, q: np.ndarray) -> np.ndarray:
        p = self.p
        if "rate_constant" in p:
            return p["rate_constant"] * (self.isotherm(c) / self.full - q)
        free = 1 - (q * self.full / p["q_max"]).sum(axis=-1, keepdims=True)
        return p["adsorption_rate"] * (
            c * p["feed"] * p["q_max"] / self.full * free - q / p["affinity"]
        )

    def diffusion(self, u: np.ndarray, diffusivity: np.ndarray, inflow: np.ndarray) -> np.ndarray:
        flows = np.zeros((len(u), self.shells + 1, u.shape[2]))
        flows[:, 1:-1] = diffusivity * self.areas * np.diff(u, axis=1)
        flows[:, -1] = inflow * self.p["particle_radius"] ** 2
        return np.diff(flows, axis=1) / self.volumes

    def outlet(self, c: np.ndarray) -> np.ndarray:
        if self.dispersion.any():
            return (7 * c[-1] - c[-2]) / 6  # a parabola with no slope at the end
        return (11 * c[-1] - 7 * c[-2] + 2 * c[-3]) / 6

    def transport(self, c: np.ndarray, feed: np.ndarray) -> np.ndarray:
        fluxes = np.empty((len(c) + 1, c.shape[1]))
        fluxes[2:-1] = (5 * c[1:-1] + 2 * c[2:] - c[:-2]) / 6
        fluxes[0], fluxes[1], fluxes[-1] = feed, (2 * c[0] + 5 * c[1] - c[2]) / 6, self.outlet(c)
        fluxes *= self.velocity
        fluxes[1:-1] -= self.dispersion * np.diff(c, axis=0) / self.width
        if self.options.get("inlet") == "fixed":
            fluxes[0] -= self.dispersion * (7 * c[0] - c[1] - 6 * feed) / (2 * self.width)
        return -np.diff(fluxes, axis=0) / self.width

    def rates(self, _: float, flat: np.ndarray, feed: np.ndarray) -> np.ndarray:
        state, rates = flat.reshape(self.shape), np.empty(self.shape)
        c, moved = state[:, 0], self.transport(state[:, 0], feed)
        if self.particle is None and not self.is_kinetic:
            return self.retarded(c, moved, 1, self.phase_ratio * self.capacity).ravel()
        rates[:, 1:], uptake = self.sorbent(c, state[:, 1:])
        rates[:, 0] = moved - self.phase_ratio * uptake
        return rates.ravel()

    def sorbent(self, c: np.ndarray, inner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rates of the particle's states, and its uptake."""
        p = self.p
        if self.particle is None:
            rate = self.binding(c[:, None], inner)
            return rate, self.capacity * rate[:, 0]
        film, per_volume = p["film_coefficient"], 3 / p["particle_radius"]
        if self.particle == "ldf":  # the surface concentration is the root of a quadratic
            ratio = (
                self.capacity
                * 15
                * p["surface_diffusivity"]
                / p["particle_radius"] ** 2
                / (per_volume * film)
            )
            strength, driven = p["affinity"] * p["feed"], c + ratio * inner[:, 0]
            b = 1 + ratio * (1 + strength) - strength * driven
            uptake = (
                per_volume * film * (c - 2 * driven / (b + np.sqrt(b * b + 4 * strength * driven)))
            )
            return (uptake / self.capacity)[:, None], uptake
        if self.particle == "surface_diffusion":
            flux = film * (c - np.maximum(inner[:, -1], 0) ** p["freundlich_n"])
            return self.diffusion(
                inner, p["surface_diffusivity"], flux / self.capacity
            ), per_volume * flux
        pores, porosity = inner[:, : self.shells], p["particle_porosity"]
        flux = film * (c - pores[:, -1])
        inflow = self.diffusion(pores, porosity * p["pore_diffusivity"], flux)
        if not self.is_kinetic:
            return self.retarded(pores, inflow, porosity, self.capacity), per_volume * flux
        rate = self.binding(pores, inner[:, self.shells :])
        return np.concatenate(
            [(inflow - self.capacity * rate) / porosity, rate], axis=1
        ), per_volume * flux

    def sparsity(self) -> sparse.csr_array:
        cells, layers, components = self.shape
        within, liquid = np.zeros((layers, layers)), np.zeros((layers, layers))
        for offset in (0, 1, self.shells):
            within += np.eye(layers, k=offset) + np.eye(layers, k=-offset)
        liquid[0, 0] = 1
        along = sparse.diags_array([1.0] * 4, offsets=[-2, -1, 0, 1], shape=(cells, cells)).tolil()
        along[0, 2] = along[1, 2] = along[-1, -3] = 1
        pattern = sparse.kron(sparse.eye_array(cells), within) + sparse.kron(along, liquid)
        pattern = sparse.csr_array(sparse.kron(pattern, np.ones((components, components))))
        pattern.eliminate_zeros()
        return pattern
