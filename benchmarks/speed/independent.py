"""Solvers of two peers' cases that share no code with eqmodels or with the peers.

Each can make a peer's approximation or leave it out, which shows what that approximation does.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse, special
from scipy.integrate import odeint, solve_ivp

# PHREEQC's example 11, for Na, K and Ca, in meq per litre of water.
VALENCES = np.array([1, 1, 2])
CAPACITY = 1.1
INITIAL = np.array([1.0, 0.2, 0.0])
FEED = np.array([0.0, 0.0, 1.2])
PECLET = 40
# The share of the sites that an ion holds is K (mol/L) x^z, where x is the same for all ions.
AFFINITIES = CAPACITY * 10 ** np.array([0, 0.7, 0.8]) / (1000 * VALENCES)


def _dissolved(
    totals: np.ndarray,
    normality: Any,
    affinities: np.ndarray,
    valences: np.ndarray,
    water: float = 1,
) -> np.ndarray:
    """The c that sum to `normality`, if total = (water + affinity / y^valence) c for one y.

    The last axis runs over the ions, whose valences are 1 or 2.
    """
    # Without the water, this is a quadratic in y. Its root is where Newton's method starts.
    linear, square = ((totals / affinities) @ (valences == z) for z in (1, 2))
    y = 2 * normality / (linear + np.sqrt(linear**2 + 4 * square * normality))
    y, ones = y[..., None], np.ones(len(valences))
    for _ in range(50):
        factor = np.where(valences == 2, y, 1)
        divisor = water * factor * y + affinities
        per_y = totals * factor / divisor
        excess = (per_y * y) @ ones - normality
        if abs(excess).max() < 1e-11:
            return per_y * y
        y -= (excess / ((per_y * affinities / divisor) @ valences))[..., None]
    raise ArithmeticError("The exchange equilibrium did not converge")


def _in_water(totals: np.ndarray) -> np.ndarray:
    # The feed has the normality of the water that it displaces, so that never changes.
    return _dissolved(totals, FEED.sum(), AFFINITIES, VALENCES)


def _initial_totals(cells: int) -> np.ndarray:
    held = AFFINITIES * INITIAL  # both ions are monovalent, so x cancels
    return np.tile(INITIAL + CAPACITY * held / held.sum(), (cells, 1))


def exchanger(pore_volumes: np.ndarray, cells: int, grading: float = 0) -> np.ndarray:
    """Example 11's outlet in mmol/L, by finite volumes with central differences.

    The cells narrow smoothly along the bed, from 1 + grading to 1 - grading times their mean.
    """
    widths = (1 + grading * np.cos(np.pi * (np.arange(cells) + 0.5) / cells))[:, None] / cells
    gaps = (widths[:-1] + widths[1:]) / 2

    def change(totals: np.ndarray, _: float) -> np.ndarray:
        c = _in_water(totals.reshape(cells, 3))
        between = (c[:-1] + c[1:]) / 2 - np.diff(c, axis=0) / gaps / PECLET
        return -(np.diff(np.vstack([FEED, between, c[-1]]), axis=0) / widths).ravel()

    start, times = _initial_totals(cells).ravel(), np.r_[0, pore_volumes]
    totals = odeint(change, start, times, ml=5, mu=5, rtol=1e-6, atol=1e-7, mxstep=100_000)
    return _in_water(totals[1:, -3:]) / VALENCES


def shifted_exchanger(pore_volumes: np.ndarray, cells: int, correct: bool = True) -> np.ndarray:
    """Example 11's outlet in mmol/L, by PHREEQC's scheme.

    The water moves on by one cell and then mixes with its neighbours in several steps. It comes
    to equilibrium after each of these. `correct` is PHREEQC's option `-correct_disp`.
    """
    mixing = cells / PECLET * (1 + 2 / cells if correct else 1)
    steps = 1 + int(3 * mixing)  # so that a cell keeps a third of its water
    totals = _initial_totals(cells)
    c = _in_water(totals)
    outlet = [c[-1]]
    for _ in range(int(pore_volumes[-1] * cells) + 1):
        totals += np.vstack([FEED, c[:-1]]) - c
        c = _in_water(totals)
        for _ in range(steps):
            totals += mixing / steps * np.diff(np.vstack([c[0], c, c[-1]]), 2, axis=0)
            c = _in_water(totals)
        outlet.append(c[-1])
    times = (np.arange(len(outlet)) + 0.5) / cells  # the last cell's centre is half a shift early
    curves = [np.interp(pore_volumes, times, curve) for curve in np.transpose(outlet)]
    return np.column_stack(curves) / VALENCES


def _derivative(nodes: np.ndarray) -> np.ndarray:
    """The matrix that differentiates the polynomial through values at these nodes of [0, 1]."""
    x, size = 2 * nodes - 1, len(nodes)
    slopes = legendre.legval(x, legendre.legder(np.eye(size))).T
    return 2 * slopes @ np.linalg.inv(legendre.legvander(x, size - 1))


def _sphere(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Galerkin's method in r², on Radau's nodes. The last is on the surface of a unit sphere.

    Returns each node's share of the volume, and the Laplacian with no flux through the surface.
    """
    nodes = (np.r_[special.roots_jacobi(size - 1, 1, 0.5)[0], 1] + 1) / 2
    x, weights = special.roots_jacobi(size, 0, 0.5)
    means = weights @ legendre.legvander(x, size - 1) / weights.sum()
    shares = means @ np.linalg.inv(legendre.legvander(2 * nodes - 1, size - 1))
    slope = _derivative(nodes)
    return shares, -(slope.T * 4 * nodes * shares) @ slope / shares[:, None]


def porous_resin(
    given: dict[str, Any], hours: np.ndarray, radial: int, axial: int, all_bound: bool = False
) -> np.ndarray:
    """The outlet in meq/L of a plug flow bed with film, pore and surface diffusion.

    The resin starts in the form of the first ion. A bead holds what is bound and what is in its
    pores. With `all_bound`, the equilibrium takes that whole amount for bound, as EPA's does.
    """
    p = given["p"]
    valences, feed = (np.array(list(given[key].values())) for key in ("z", "feed"))
    pores, shape = p["EPOR"], (axial, radial, len(feed))
    affinities = (1 - pores) * np.array(list(given["K"].values()))
    shares, laplacian = _sphere(radial)
    film = 3 * p["kL"] / p["rb"]

    # With time counted from the liquid's arrival, c + dc/dz / units = c at the beads' surface.
    units = (1 - p["EBED"]) * film * p["L"] / p["v"]
    nodes = (np.r_[-1, special.roots_jacobi(axial - 1, 1, 0)[0], 1] + 1) / 2
    lag = np.linalg.inv(np.eye(axial) + _derivative(nodes)[1:, 1:] / units)

    def pore_and_bed_liquid(totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if all_bound:
            in_pores = _dissolved(totals, feed.sum(), affinities, valences, water=0)
        else:
            normality = (totals.sum(axis=-1) - p["Q"]) / pores
            in_pores = _dissolved(totals, normality, affinities, valences, water=pores)
        return in_pores, feed + lag @ (in_pores[:, -1] - feed)

    def change(_: float, state: np.ndarray) -> np.ndarray:
        totals = state.reshape(shape)
        in_pores, in_bed = pore_and_bed_liquid(totals)
        potential = p["Dp"] * pores * in_pores + p["Ds"] * (totals - pores * in_pores)
        rates = laplacian @ potential / p["rb"] ** 2
        rates[:, -1] += film * (in_bed - in_pores[:, -1]) / shares[-1]
        return rates.ravel()

    start = np.zeros(shape)
    start[..., 0] = p["Q"]
    surface = np.broadcast_to(np.arange(radial)[:, None] == radial - 1, shape).ravel()
    beads = sparse.block_diag([np.ones((start[0].size,) * 2)] * axial)
    coupled = beads + sparse.csr_matrix(np.outer(surface, surface))
    seconds = np.maximum(3600 * hours - p["EBED"] * p["L"] / p["v"], 0)
    options = {"rtol": 1e-6, "atol": 1e-5, "jac_sparsity": coupled}
    solution = solve_ivp(change, (0, seconds[-1]), start.ravel(), "BDF", seconds, **options)
    return np.array([pore_and_bed_liquid(x.reshape(shape))[1][-1] for x in solution.y.T])
