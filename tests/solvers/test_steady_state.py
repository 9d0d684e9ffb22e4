"""Steady states, against exact solutions."""

import numpy as np
import pytest
import sympy
from sympy import Eq

import eqmodels as eq
from eqmodels import library as lib

t = eq.Coordinate("t")
x, y, s = (eq.Variable(name, over=t) for name in "xys")
k, slow = eq.Parameter("k"), eq.Parameter("slow", domain="nonnegative")


def steady(model, values=None, gradients=(), **settings):
    return eq.Simulator(model, values, steady=True, **settings).solve(gradients=gradients)


def wehner_wilhelm(peclet, damkoehler):
    a = sympy.sqrt(1 + 4 * damkoehler / peclet)
    below = (1 + a) ** 2 - (1 - a) ** 2 * sympy.exp(-a * peclet)
    return 4 * a * sympy.exp(peclet * (1 - a) / 2) / below


def test_a_reactive_bed_and_its_gradients(integrator):
    z = eq.Coordinate("z", end=1)
    c, peclet = eq.Variable("c", over=(t, z)), eq.Parameter("peclet")
    model = eq.Model(
        Eq(1e6 * c.diff(t) + c.diff(z), c.diff(z, 2) / peclet - k * c),
        [eq.at(t, 0, c), eq.at(z, 0, Eq(c - c.diff(z) / peclet, 1)), eq.at(z, 1, c.diff(z))],
        {"outlet": c.subs(z, 1)},
    )
    result = steady(model, {"peclet": 20, "k": 2}, ["k", "peclet"], accuracy=1e-5)
    exact, point = wehner_wilhelm(peclet, k), {peclet: 20, k: 2}
    assert list(result.outlet.index) == [np.inf]
    assert result.outlet.iloc[0, 0] == pytest.approx(float(exact.subs(point)), rel=1e-5)
    for p in (k, peclet):
        slope = float(exact.diff(p).subs(point))
        assert result.gradients[p.name].iloc[0, 0] == pytest.approx(slope, rel=1e-4)
    assert result.error_estimate < 1e-5
    assert result.profile("c")["c"].is_monotonic_decreasing


def test_a_closed_vessel_keeps_its_total():
    values = {"dose": "2 g/L", "initial_concentration": "10 mg/L", "partition": "3 L/g"}
    values |= {"particle_radius": "1 mm", "surface_diffusivity": "1e-13 m^2/s"}
    model = lib.batch(isotherm="linear", particle="surface_diffusion")
    result = steady(model, values, ["dose"])
    assert result.outlet.iloc[0, 0] == pytest.approx(10 / 7, rel=1e-4)
    assert result.gradients["dose"].iloc[0, 0] == pytest.approx(-30 / 49, rel=1e-3)
    assert result.mass_balance < 1e-6


@pytest.mark.parametrize(("rate", "left"), [(0, 0.5), (1e-11, 0.1)])
def test_a_slow_process_behind_a_fast_one_is_awaited(rate, left):
    model = eq.Model(
        [Eq(x.diff(t), y - x - slow * (x - 0.1)), Eq(y.diff(t), x - y)],
        [eq.at(t, 0, x - 1), eq.at(t, 0, y)],
    )
    assert steady(model, {"slow": rate}).outlet.iloc[0, 0] == pytest.approx(left, rel=1e-3)


@pytest.mark.parametrize(("start", "end"), [(0.29, 0), (0.31, 1)])
def test_of_two_stable_states_it_is_the_one_that_the_start_leads_to(start, end):
    model = eq.Model(Eq(x.diff(t), x * (x - 0.3) * (1 - x)), [eq.at(t, 0, x - start)])
    assert steady(model).outlet.iloc[0, 0] == pytest.approx(end, abs=1e-6)


def test_a_chemostat_that_is_barely_seeded_does_not_wash_out():
    growth = 2 * s / (1 + s) * x
    model = eq.Model(
        [Eq(x.diff(t), growth - x), Eq(s.diff(t), 10 - s - growth)],
        [eq.at(t, 0, x - 1e-12), eq.at(t, 0, s)],
    )
    assert steady(model).outlet.iloc[0, 0] == pytest.approx(9, rel=1e-3)


def test_second_order_kinetics_end_although_never_exponentially():
    model = eq.Model(Eq(x.diff(t), k * (2 - x) ** 2), [eq.at(t, 0, x)])
    assert steady(model, {"k": 1e-3}).outlet.iloc[0, 0] == pytest.approx(2, rel=1e-3)


def test_what_accumulates_has_none():
    model = eq.Model([Eq(x.diff(t), 1 - x), Eq(y.diff(t), x)], [eq.at(t, 0, x), eq.at(t, 0, y)])
    with pytest.raises(eq.SolveError, match="no steady state was found, as y keeps growing"):
        steady(model)


def test_a_limit_cycle_has_none():
    brusselator = [Eq(x.diff(t), 1 - 4 * x + x**2 * y), Eq(y.diff(t), 3 * x - x**2 * y)]
    model = eq.Model(brusselator, [eq.at(t, 0, x - 1), eq.at(t, 0, y - 1)])
    with pytest.raises(eq.SolveError, match=r"no steady state.*oscillation"):
        steady(model)


def test_what_changes_in_time_is_refused():
    feed = eq.Input("feed", "", over=t)
    fed = eq.Model(Eq(x.diff(t), feed - x), [eq.at(t, 0, x)])
    with pytest.raises(eq.ParameterError, match="feed is a Series"):
        steady(fed, {"feed": eq.Series([0, 1], [0, 1], "", "")})
    with pytest.raises(eq.ParameterError, match="no times or steps"):
        steady(fed, {"feed": 1}, times=[0, 1])
    with pytest.raises(eq.ModelError, match=r"'forced'.*changes with t"):
        steady(eq.Model({"forced": Eq(x.diff(t), 1 + sympy.sin(t) - x)}, [eq.at(t, 0, x)]))
