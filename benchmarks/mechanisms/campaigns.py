"""Seeded campaigns: a sorbent with a known mechanism, six noisy runs, and a seventh."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.mechanisms import columns
from benchmarks.mechanisms.columns import DIAMETER, PARTICLE_DENSITY, POROSITY, RADIUS, Sorbent

MECHANISMS = [
    ("dispersion",),
    ("film",),
    ("ldf",),
    ("surface_diffusion",),
    ("pore_diffusion",),
    ("kinetics",),
    ("film", "surface_diffusion"),
    ("film", "pore_diffusion"),
]
_LENGTH, _FLOW, _FEED = 0.1, 1e-7, 20.0
# Depth, flow and feed, as multiples of those above. The last run is the one to predict.
_PLAN = [(1, 1, 1), (0.5, 1, 1), (2, 1, 1), (1, 2, 1), (1, 1, 0.4), (1, 0.6, 2.5), (1.5, 1.5, 1.6)]
_POINTS = 25


@dataclass(frozen=True)
class Campaign:
    mechanism: tuple[str, ...]
    isotherm: str
    runs: list[dict]  # each with its conditions, minutes, and measured and true c/c0


def campaign(seed):
    """The mechanisms take turns. Every third round is Freundlich's, if the mechanism allows."""
    rng = np.random.default_rng(seed)
    mechanism = MECHANISMS[seed % len(MECHANISMS)]
    if seed // len(MECHANISMS) % 3 == 2 and mechanism != ("kinetics",):
        sorbent = Sorbent("freundlich", rng.uniform(3, 10), rng.uniform(1.5, 3))
    else:
        sorbent = Sorbent("langmuir", rng.uniform(20, 80), _between(rng, 1, 10) / _FEED)
    sorbent = replace(sorbent, **_coefficients(sorbent, mechanism, _between(rng, 5, 20), rng))
    # A film and dispersion follow the flow in half of the campaigns, as correlations have it.
    powers = (1 / 3, 1) if rng.random() < 0.5 else (0, 0)
    noise, runs = rng.uniform(0.01, 0.02), []
    for deeper, faster, richer in _PLAN:
        length, flow, feed = _LENGTH * deeper, _FLOW * faster, _FEED * richer
        own = replace(
            sorbent,
            film=sorbent.film * faster ** powers[0],
            dispersion=sorbent.dispersion * faster ** powers[1],
        )
        times = np.linspace(0.1, 2.4, _POINTS) * _stoichiometric(sorbent, length, flow, feed)
        true = columns.outlet(own, length, flow, feed, times)
        mass = PARTICLE_DENSITY * (1 - POROSITY) * 1e3 * np.pi / 4 * DIAMETER**2 * length
        conditions = {
            "length": f"{length:g} m",
            "flow": f"{flow * 6e7:g} mL/min",
            "feed": f"{feed:g} mg/L",
            "diameter": f"{DIAMETER} m",
            "sorbent_mass": f"{mass:.6g} g",
        }
        measured = true + rng.normal(0, noise, _POINTS)
        runs.append(
            {"conditions": conditions, "minutes": times / 60, "measured": measured, "true": true}
        )
    return Campaign(mechanism, sorbent.isotherm, runs)


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _stoichiometric(sorbent, length, flow, feed):
    held = POROSITY + (1 - POROSITY) * PARTICLE_DENSITY * sorbent.loading(feed) / feed
    return np.pi / 4 * DIAMETER**2 * length / flow * held


def _coefficients(sorbent, mechanism, transfer_units, rng):
    """Sizes that give the first run about so many transfer units."""
    time = _stoichiometric(sorbent, _LENGTH, _FLOW, _FEED)
    chord = PARTICLE_DENSITY * sorbent.loading(_FEED) / _FEED
    velocity = _FLOW / (np.pi / 4 * DIAMETER**2 * POROSITY)
    share = rng.uniform(0.3, 0.7) if len(mechanism) > 1 else 1.0
    found = {}
    for key, part in zip(mechanism, (share, 1 - share), strict=False):
        rate = transfer_units / time / part
        found[key] = {
            "dispersion": velocity * _LENGTH / (rate * time),
            "film": rate * chord * RADIUS / 3,
            "ldf": rate * RADIUS**2 / 15,
            "surface_diffusion": rate * RADIUS**2 / 15,
            "pore_diffusion": rate * RADIUS**2 / 15 * chord / columns.PARTICLE_POROSITY,
            "kinetics": rate / _FEED,
        }[key]
    return found
