"""Integrated kinetics, against numerical integration of the same rate law."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from sympy import Eq, exp

import eqmodels as eq
from eqmodels import library as lib

t = eq.Coordinate("t", "s")
y = eq.Variable("y", over=t)
k, a, n = eq.Parameter("k", "1/s"), eq.Parameter("a"), eq.Parameter("n")
TIMES = np.array([0, 0.1, 0.5, 1, 3, 10, 200])

LAWS = {
    "first order": lambda y, t, k, a, n, exp: k * (a - y),
    "second order": lambda y, t, k, a, n, exp: k * (a - y) ** 2,
    "third order": lambda y, t, k, a, n, exp: k * (a - y) ** 3,
    "any order": lambda y, t, k, a, n, exp: k * (1 - y / a) ** n,
    "mixed order": lambda y, t, k, a, n, exp: k * (a - y) + n * k * (a - y) ** 2,
    "Elovich": lambda y, t, k, a, n, exp: k * exp(-a * y),
    "Avrami": lambda y, t, k, a, n, exp: n * k * (k * t) ** (n - 1) * (a - y) / 50,
    "saturating": lambda y, t, k, a, n, exp: k * (a - y) / (n + y),
}


def integrated(rate, start=(0.0,)):
    found = solve_ivp(rate, (0, TIMES[-1]), start, "LSODA", TIMES, rtol=1e-11, atol=1e-13)
    return found.y


def kinetics(law):
    return eq.derive(eq.Model([Eq(y.diff(t), law)], [eq.at(t, 0, y)]), "solution")


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_a_rate_law_is_integrated(law):
    model = kinetics(law(y, t, k, a, n, exp)).model
    values = {name: v for name, v in {"k": "0.7 1/s", "a": 2, "n": 1.5}.items() if name in model}
    found = eq.evaluate(model, values, {"time": (TIMES, "s")})["y"].to_numpy()
    (expected,) = integrated(lambda t, y: law(y, t, 0.7, 2, 1.5, np.exp))
    assert found == pytest.approx(expected, abs=1e-8)


def test_a_fractional_order_warns_beyond_its_end():
    model = kinetics(k * (1 - y / a) ** n).model
    with pytest.warns(eq.ModelWarning):
        eq.evaluate(model, {"k": "1 1/s", "a": 1, "n": 0.5}, {"time": ([3], "s")})


def langmuir(c):
    return 30 * 0.2 * c / (1 + 0.2 * c)


BATCHES = {
    "langmuir_kinetics": (
        {"adsorption_rate": "0.02 L/(mg*s)", "affinity": "0.2 L/mg"},
        lambda c, q: 0.02 * (c * (30 - q) - q / 0.2),
    ),
    "irreversible": ({"adsorption_rate": "0.5 L/(mg*s)"}, lambda c, q: 0.5 * c * (30 - q)),
    "first_order": (
        {"rate_constant": "0.6 1/s", "affinity": "0.2 L/mg"},
        lambda c, q: 0.6 * (langmuir(c) - q),
    ),
}


@pytest.mark.parametrize("dose", [0.5, 4])
@pytest.mark.parametrize("binding", BATCHES)
def test_a_finite_bath(binding, dose):
    constants, rate = BATCHES[binding]
    model = lib.batch(binding=binding, isotherm="langmuir" if binding == "first_order" else None)
    values = {"q_max": "30 mg/g", "dose": f"{dose} g/L", "initial_concentration": "40 mg/L"}
    found = eq.evaluate(eq.derive(model).model, values | constants, {"time": (TIMES, "s")})
    (loading,) = integrated(lambda t, q: rate(40 - dose * q, q))
    assert found["loading"].to_numpy() == pytest.approx(loading, abs=1e-7)
    assert found["concentration"].to_numpy() == pytest.approx(40 - dose * loading, abs=1e-6)


def test_second_order_in_an_infinite_bath_is_pseudo_second_order():
    found = eq.derive(lib.batch(bath="infinite", binding="second_order", isotherm="linear"))
    assert eq.compare(found.model, lib.pseudo_second_order).verdict == "equivalent"


def test_without_a_closed_form_the_time_is_a_quadrature():
    found = kinetics(k * (exp(-y) - y / a))
    assert "quadrature" in found.notes[0]
    (reached,) = integrated(lambda t, y: 0.7 * (np.exp(-y) - y / 2))[:, 1:5]
    times = eq.evaluate(
        found["time_to_reach"], {"k": "0.7 1/s", "a": 2}, {"y": reached}, units={"time": "s"}
    )
    assert times["time"].to_numpy() == pytest.approx(TIMES[1:5], rel=1e-7)


def test_a_quadrature_keeps_its_dimensions():
    c, scale = eq.Variable("c", "mg/L", over=t), eq.Parameter("scale", "mg/L")
    model = eq.Model([Eq(c.diff(t), k * (scale * exp(-c / scale) - c))], [eq.at(t, 0, c)])
    values, at = {"k": "0.7 1/s", "scale": "3 mg/L"}, {"c": ([1], "mg/L")}
    found = eq.evaluate(eq.derive(model).model, values, at, units={"time": "s"})
    expected = quad(lambda c: 1 / (0.7 * (3 * np.exp(-c / 3) - c)), 0, 1)[0]
    assert found["time"].item() == pytest.approx(expected)


def test_two_linear_rates_in_a_stirred_tank():
    model = eq.derive(lib.tank(binding="first_order", isotherm="linear")).model
    values = {"flow": "1 L/s", "volume": "2 L", "dose": "3 g/L", "feed": "5 mg/L"}
    values |= {"partition": "0.4 L/g", "rate_constant": "0.7 1/s"}

    def rates(t, state):
        uptake = 0.7 * (0.4 * state[0] - state[1])
        return (5 - state[0]) / 2 - 3 * uptake, uptake

    found = eq.evaluate(model, values, {"time": (TIMES, "s")})["outlet"].to_numpy()
    assert found == pytest.approx(integrated(rates, (0.0, 0.0))[0], abs=1e-8)


def test_a_mixture_is_refused_plainly():
    with pytest.raises(eq.ComputationError, match="2 coupled rates remain"):
        eq.derive(lib.batch(["Pb", "Cd"], binding="langmuir_kinetics"), "solution")


def test_an_isotherm_that_is_inverted_behind_a_film_keeps_its_units():
    eq.derive(lib.batch(film=True, isotherm="sips")).model.check()
