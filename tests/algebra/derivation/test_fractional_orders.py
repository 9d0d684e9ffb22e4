"""Fractional orders and the shrinking core, against simulations and Levenspiel's formulas."""

import numpy as np
import pytest
import sympy
from algebra.disguise import disguised
from scipy.integrate import quad
from sympy import Eq, Rational, log

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.normal_form import is_zero

t, k, tau = eq.Coordinate("t", "s"), eq.Parameter("k", "1/s"), eq.Parameter("tau", "s")
x, h = eq.Variable("x", over=t), eq.Parameter("h")
CORE = (1 - x) ** Rational(1, 3)
VALUES = {"k": "0.5 1/s", "tau": "3 s", "h": 0.4}


def law(rate):
    return eq.Model([Eq(x.diff(t), rate)], [eq.at(t, 0, Eq(x, 0))])


def conversion(found, times):
    values = {name: value for name, value in VALUES.items() if name in found.model}
    return eq.evaluate(found.model, values, {found.model.time.name: (times, "s")}).iloc[:, -1]


RATES = {
    "reaction at the core": k * CORE**2,
    "order three halves": k * (1 - x) ** 1.5,
    "ash layer": k * CORE / (1 - CORE),
    "film and ash": 1 / (tau + (1 / CORE - 1) / k),
    "ash in a cylinder": -k / log(1 - x),
}


@pytest.mark.parametrize("name", RATES)
def test_a_law_is_integrated_in_closed_form(name):
    pace = sympy.lambdify(x, 1 / RATES[name].subs({k: 0.5, tau: 3}))
    levels = [0.1, 0.5, 0.9]
    times = [quad(pace, 0, level)[0] for level in levels]
    for model in (law(RATES[name]), disguised(law(RATES[name]))):
        found = eq.derive(model)
        assert found.check()
        assert "Integral" not in repr(found)
        assert conversion(found, times).to_numpy() == pytest.approx(levels)


def test_an_order_below_one_stays_at_rest():
    found = eq.derive(law(k * CORE**2))
    assert conversion(found, [3, 6, 50]).to_numpy() == pytest.approx([7 / 8, 1, 1])


def test_a_rate_that_falls_as_a_power_of_time():
    found, times = eq.derive(law(k * (t / tau) ** -h * (1 - x))), np.array([0, 1, 4])
    assert "0**" not in repr(found)
    assert "1 - h > 0" in found.model.assumptions
    expected = 1 - np.exp(-0.5 * 3 * (times / 3) ** 0.6 / 0.6)
    assert conversion(found, times).to_numpy() == pytest.approx(expected)
    with pytest.raises(eq.ComputationError, match="diverges"):
        eq.derive(law(k * (t / tau) ** (-1 - h) * (1 - x)), "solution")


@pytest.mark.parametrize(("shape", "dimensions"), [("slab", 1), ("cylinder", 2), ("sphere", 3)])
def test_the_library_s_shrinking_core(shape, dimensions):
    m = lib.batch(bath="infinite", particle="shrinking_core", film=True, shape=shape)
    result = eq.derive(m)["integrated"]
    left, radius = 1 - result["q"] / m["q_max"], m["particle_radius"]
    filled = m["particle_density"] * m["q_max"] / (dimensions * m["initial_concentration"])
    ash = [(1 - left) ** 2, 1 - left + left * log(left), 1 - 3 * left ** Rational(2, 3) + 2 * left]
    expected = filled * radius * (1 - left) / m["film_coefficient"]
    pores = m["particle_porosity"] * m["pore_diffusivity"]
    expected += filled * radius**2 / (2 * pores) * ash[dimensions - 1]
    assert is_zero(result.explicit()["time"] - expected)


def test_no_abs_of_what_is_positive_is_printed():
    y, top = eq.Variable("y", "mg/L"), eq.Parameter("top", "mg/g")
    half = eq.Parameter("half", "mg/L")
    found = eq.derive(eq.Isotherm(top * sympy.Abs(y) / (half + sympy.Abs(y))))
    for model in found.results.values():
        sizes = sympy.Tuple(*model.equations).atoms(sympy.Abs)
        assert {str(each) for each in sizes} <= {"Abs(logit)"}
