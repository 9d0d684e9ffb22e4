"""Fixed beds by finite volumes and LSODA. Nothing here comes from eqmodels.

Lengths are in m, times in s, concentrations in mg/L, loadings in mg/g and densities in g/L.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import odeint

POROSITY, PARTICLE_POROSITY = 0.4, 0.5
PARTICLE_DENSITY, RADIUS, DIAMETER = 800.0, 4e-4, 0.015
_CELLS, _SHELLS = 60, 10


@dataclass(frozen=True)
class Sorbent:
    """A Langmuir or Freundlich sorbent. A coefficient of 0 stands for no such resistance."""

    isotherm: str
    capacity: float  # Freundlich: the loading at 1 mg/L
    shape: float  # the affinity, or Freundlich's n
    dispersion: float = 0.0
    film: float = 0.0
    ldf: float = 0.0  # as a surface diffusivity
    surface_diffusion: float = 0.0
    pore_diffusion: float = 0.0
    kinetics: float = 0.0

    def loading(self, c):
        if self.isotherm == "langmuir":
            return self.capacity * self.shape * c / (1 + self.shape * np.abs(c))
        # Straight below a microgram per litre, where the power's slope would be infinite.
        return self.capacity * c * (np.abs(c) + 1e-3) ** (1 / self.shape - 1)


def outlet(sorbent, length, flow, feed, times, cells=_CELLS):
    """c/c0 at these times."""
    velocity = flow / (np.pi / 4 * DIAMETER**2 * POROSITY)
    width = length / cells
    uptake, states = _particle(sorbent, feed)
    liquid = _inverse(feed, lambda c: c + _SOLID * PARTICLE_DENSITY * sorbent.loading(c))

    def change(flat, _):
        y = flat.reshape(cells, 1 + states)
        c = y[:, 0] if states else liquid(y[:, 0])  # at equilibrium, y is all that a cell holds
        padded = np.concatenate(
            [[2 * feed - c[0] if not sorbent.dispersion else c[0]], c, [2 * c[-1] - c[-2]]]
        )
        faces = (-padded[:-2] + 5 * padded[1:-1] + 2 * padded[2:]) / 6  # third-order upwind
        flux = np.concatenate([[velocity * feed], velocity * faces])
        if sorbent.dispersion:
            flux[1:-1] -= sorbent.dispersion * np.diff(c) / width
            flux[-1] = velocity * c[-1]
        rates = np.empty_like(y)
        rates[:, 0] = -np.diff(flux) / width
        if states:
            gain, rates[:, 1:] = uptake(c, y[:, 1:])
            rates[:, 0] -= _SOLID * gain
        return rates.ravel()

    band = 1 + states
    start, moments = np.zeros(cells * band), np.append(0.0, times)
    y = odeint(
        change, start, moments, ml=2 * band, mu=band, rtol=1e-4, atol=1e-6 * feed, mxstep=50_000
    )
    ends = y[1:].reshape(len(times), cells, band)[:, -3:, 0]
    ends = ends if states else liquid(ends)
    return (ends[:, -1] if sorbent.dispersion else ends @ [3 / 8, -10 / 8, 15 / 8]) / feed


_SOLID = (1 - POROSITY) / POROSITY


def _inverse(feed, function):
    """Of a rising function of the concentration, from a fine table that is odd about zero."""
    positive = feed * np.geomspace(1e-9, 3, 4_000)
    c = np.concatenate([-positive[::-1], positive])
    values = function(c)
    return lambda value: np.interp(value, values, c)


def _particle(sorbent, feed):
    """A function for the solute gained per particle volume and the states' rates; their number."""
    area, density = 3 / RADIUS, PARTICLE_DENSITY
    at_rest = _inverse(feed, sorbent.loading)
    if sorbent.surface_diffusion or sorbent.pore_diffusion:
        return _shells(sorbent, feed), _SHELLS
    if sorbent.kinetics:

        def rate(c, q):
            return sorbent.kinetics * (c * (sorbent.capacity - q) - q / sorbent.shape)
    elif sorbent.ldf:

        def rate(c, q):
            return 15 * sorbent.ldf / RADIUS**2 * (sorbent.loading(c) - q)
    elif sorbent.film:

        def rate(c, q):
            return sorbent.film * area * (c - at_rest(q)) / density
    else:
        return None, 0

    def uptake(c, q):
        change = rate(c, q[:, 0])
        return density * change, change[:, None]

    return uptake, 1


def _shells(sorbent, feed):
    """Shells that thin towards the surface. Each holds solute per mass of particle."""
    edges = RADIUS * np.sin(np.linspace(0, np.pi / 2, _SHELLS + 1))
    centres = (edges[1:] + edges[:-1]) / 2
    volumes, skin = np.diff(edges**3) / 3, RADIUS - centres[-1]
    if sorbent.pore_diffusion:
        conductance = PARTICLE_POROSITY * sorbent.pore_diffusion / PARTICLE_DENSITY
        inside = _inverse(
            feed, lambda c: sorbent.loading(c) + PARTICLE_POROSITY * c / PARTICLE_DENSITY
        )
        outside = np.asarray
    else:
        conductance, inside, outside = sorbent.surface_diffusion, np.asarray, sorbent.loading
    film = sorbent.film / PARTICLE_DENSITY
    # The film's flux equals the flux through the outer half shell, which settles the surface.
    surface = _inverse(feed, lambda c: film * c + conductance / skin * outside(c))

    def uptake(c, held):
        potential = inside(held)
        wetted = surface(film * c + conductance / skin * potential[:, -1]) if film else c
        inward = np.zeros((len(c), _SHELLS + 1))
        inward[:, 1:-1] = conductance * np.diff(potential) / np.diff(centres)
        inward[:, -1] = conductance * (outside(wetted) - potential[:, -1]) / skin
        return PARTICLE_DENSITY * 3 / RADIUS * inward[:, -1], np.diff(inward * edges**2) / volumes

    return uptake
