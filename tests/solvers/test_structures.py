"""However unknowns are linked, the compiled integrator gives what CasADi's does on one grid."""

import numpy as np
import pytest
import sympy
from sympy import Eq, Integral

import eqmodels as eq

pytestmark = pytest.mark.filterwarnings("ignore:On the given grid")

t = eq.Coordinate("t")
z, r, x = (eq.Coordinate(name, end=1) for name in "zrx")
c, u, v = (eq.Variable(name, over=(t, z), domain="real") for name in "cuv")
q = eq.Variable("q", over=(t, z, r), domain="real")
sheet, wall = eq.Variable("sheet", over=(t, z, x)), eq.Variable("wall", over=(t, x))
pool = eq.Variable("pool", over=t)
rates = [eq.Parameter(f"k{i}") for i in range(9)]
k = rates[0]

BED_ENDS = [eq.at(z, 0, c - c.diff(z) / 5 - 1), eq.at(z, 1, c.diff(z)), eq.at(t, 0, c)]
PARTICLE_ENDS = [eq.at(r, 0, q.diff(r)), eq.at(r, 1, q.diff(r) - (c - q)), eq.at(t, 0, q)]
TRANSPORT = c.diff(z, 2) / 5 - c.diff(z)
OUTLET = {"outlet": c.subs(z, 1)}
MEAN = Integral(Integral(q, (r, 0, 1)), (z, 0, 1))


def with_particles(source, *more, conditions=()):
    equations = [
        Eq(c.diff(t), TRANSPORT - (c - q.subs(r, 1))),
        Eq(q.diff(t), q.diff(r, 2) - source),
    ]
    return eq.Model([*equations, *more], [*BED_ENDS, *PARTICLE_ENDS, *conditions], OUTLET)


MODELS = {
    "coefficients of place and time": with_particles(k * q**2 * (z + r**2 + t)),
    "an unknown without a place in every particle": with_particles(
        k * q * pool, Eq(pool.diff(t), c.subs(z, 1) - pool), conditions=[eq.at(t, 0, pool - 1)]
    ),
    "the mean of all particles in each": with_particles(k * q * MEAN),
    "a stored integral": eq.Model(
        [
            Eq(c.diff(t), TRANSPORT - k * c * pool),
            Eq(pool.diff(t) + Integral(c.diff(t), (z, 0, 1)), 1),
        ],
        [*BED_ENDS, eq.at(t, 0, pool - 1)],
        OUTLET,
    ),
    "pivots that change along the bed": eq.Model(
        [
            Eq(c.diff(t), TRANSPORT - u - v),
            Eq(sympy.sinh(sympy.cos(3 * z) * u + sympy.sin(3 * z) * v), k * c),
            Eq(sympy.sinh(sympy.sin(3 * z) * u - sympy.cos(3 * z) * v), c / 2),
        ],
        BED_ENDS,
        OUTLET,
    ),
    "flow along two axes": eq.Model(
        [
            Eq(sheet.diff(t), -sheet.diff(z) - sheet.diff(x) / 2 - k * sheet * wall),
            Eq(wall.diff(t), Integral(sheet, (z, 0, 1)) - wall),
        ],
        [
            eq.at(z, 0, sheet - t**2),
            eq.at(x, 0, sheet - (t * (1 - z)) ** 2),
            eq.at(t, 0, sheet),
            eq.at(t, 0, wall),
        ],
        {"corner": sheet.subs({z: 1, x: 1})},
    ),
    "more gradients than lanes": with_particles(sum(p * q**n for n, p in enumerate(rates)) / 9),
}
GRIDS = {"z": (2, 4), "r": 3, "x": (1, 2)}


def solved(model):
    names = [p.name for p in model.parameters]
    grid = {name: size for name, size in GRIDS.items() if name in model}
    settings = {"times": [0.5, 1, 2], "grid": grid, "accuracy": 1e-6}
    result = eq.Simulator(model, dict.fromkeys(names, 0.7), **settings).solve(gradients=names)
    return np.hstack([result.outlet, *result.gradients.values()])


@pytest.mark.parametrize("name", MODELS)
def test_both_integrators_agree(name, monkeypatch):
    found = solved(MODELS[name])
    monkeypatch.setenv("EQMODELS_INTEGRATOR", "casadi")
    assert found == pytest.approx(solved(MODELS[name]), abs=1e-5)
