"""Moments, against Kubin and Kučera's formulas and simulated steps."""

from functools import cache

import numpy as np
import pytest
import sympy
from algebra.disguise import disguised
from scipy.integrate import simpson
from sympy import Eq, exp, pi

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.normal_form import is_zero

GENERAL = lib.column(film=True, particle="pore_diffusion", isotherm="linear").substitute(
    {"active_fraction": 1}
)
VALUES = {
    "length": "10 cm",
    "diameter": "2 cm",
    "flow": "6 mL/min",
    "bed_porosity": 0.4,
    "dispersion": "1e-5 m^2/s",
    "particle_density": "600 g/L",
    "particle_porosity": 0.5,
    "particle_radius": "0.3 mm",
    "partition": "4 mL/g",
    "film_coefficient": "2e-5 m/s",
    "pore_diffusivity": "8e-10 m^2/s",
}


@cache
def general():
    return eq.derive(GENERAL, "moments", time_limit=600)


def formula(model, name=None):
    values = model.explicit()
    return values[name or next(iter(values))]


def test_the_general_rate_model_has_the_moments_of_kubin_and_kucera():
    found, m = general(), GENERAL
    e, length, radius, d = m["bed_porosity"], m["length"], m["particle_radius"], m["dispersion"]
    v, phase = 4 * m["flow"] / (pi * m["diameter"] ** 2 * e), (1 - e) / e
    capacity = m["particle_porosity"] + m["particle_density"] * m["partition"]
    film = radius / (3 * m["film_coefficient"])
    pores = radius**2 / (15 * m["particle_porosity"] * m["pore_diffusivity"])
    mean, peclet = length / v * (1 + phase * capacity), v * length / d
    # Theirs is an endless bed. Danckwerts's conditions add the last term.
    mixing = mean**2 * (2 / peclet - 2 * (1 - exp(-peclet)) / peclet**2)
    kinetic = 2 * length / v * phase * capacity**2
    variance = mixing + kinetic * (film + pores)
    assert is_zero(formula(found["mean"]) - mean)
    assert is_zero(formula(found["variance"]) - variance)
    assert is_zero(formula(found["plate_height"]) - length * variance / mean**2)
    parts = {
        "dispersion": mixing,
        "film_coefficient": kinetic * film,
        "pore_diffusivity": kinetic * pores,
    }
    assert found["shares"].outputs.keys() == parts.keys()
    for name, part in parts.items():
        assert is_zero(formula(found["shares"], name) - part / variance)
    assert is_zero(1 / formula(found["lumped_rate"]) - capacity * (film + pores))
    u, retained = found["van_deemter"]["velocity"], phase * capacity / (1 + phase * capacity)
    height = 2 * d / u + 2 * u / phase * retained**2 * (film + pores)
    assert is_zero(formula(found["van_deemter"]) - height)
    assert found.check()
    for result in found.results.values():
        result.check()


@pytest.mark.parametrize("name", ["source", "lumped"])
def test_a_simulated_step_has_these_moments(name):
    found, times = general(), np.linspace(0, 4000, 801)
    model = found.source if name == "source" else found[name]
    result = eq.Simulator(
        model, VALUES | {"feed": "1 mg/L"}, times=(times, "s"), accuracy=1e-4
    ).solve()
    waiting = 1 - result.outlet.to_numpy().ravel()
    mean = simpson(waiting, x=times)
    variance = 2 * simpson(times * waiting, x=times) - mean**2
    for key, value, unit in (("mean", mean, "s"), ("variance", variance, "s^2")):
        own = {label: given for label, given in VALUES.items() if label in found[key]}
        derived = eq.evaluate(found[key], own, units={key: unit})[key].item()
        assert derived == pytest.approx(value, rel=2e-3)


def test_names_and_arrangement_do_not_matter():
    found = eq.derive(disguised(GENERAL), "moments", time_limit=600)
    assert list(found.results) == list(general().results)
    for name in ("mean", "variance", "van_deemter", "lumped_rate"):
        assert is_zero(formula(found[name]) - formula(general()[name]))


L, v, ka, kd = (
    eq.Parameter(*pair) for pair in (("L", "m"), ("v", "m/s"), ("ka", "1/s"), ("kd", "1/s"))
)
t, z = eq.Coordinate("t", "s"), eq.Coordinate("z", "m", end=L)
c, q = eq.Variable("c", over=(t, z)), eq.Variable("q", over=(t, z))


def test_van_deemter_s_three_terms_from_a_bed_with_sorption_and_desorption():
    grain, molecular = eq.Parameter("grain", "m"), eq.Parameter("molecular", "m^2/s")
    d = molecular + grain * v
    model = eq.Model(
        [
            Eq(c.diff(t) + q.diff(t) + v * c.diff(z), d * c.diff(z, 2)),
            Eq(q.diff(t), ka * c - kd * q),
        ],
        [
            eq.at(z, 0, Eq(c - d / v * c.diff(z), 1)),
            eq.at(z, L, c.diff(z)),
            eq.at(t, 0, c),
            eq.at(t, 0, q),
        ],
        {"outlet": c.subs(z, L)},
    )
    found = eq.derive(model, "moments")
    terms = found["van_deemter"].explicit()
    assert (terms["A"], terms["B"]) == (2 * grain, 2 * molecular)
    assert is_zero(terms["C"] - 2 * ka / (ka + kd) ** 2)
    assert formula(found["lumped_rate"]) == kd
    assert list(found["shares"].outputs) == ["molecular", "ka_and_kd"]


def test_decay_lowers_the_recovery():
    feed = eq.Input("feed", "", t)
    conditions = [eq.at(z, 0, Eq(c, feed)), eq.at(t, 0, c)]
    model = eq.Model([Eq(c.diff(t) + v * c.diff(z), -kd * c)], conditions, {"y": c.subs(z, L)})
    found = eq.derive(model, "moments")
    values = [formula(found[name]) for name in ("mean", "variance", "recovery")]
    assert values == [L / v, 0, exp(-kd * L / v)]


def test_tanks_in_series_and_a_flask():
    found = eq.derive(lib.series([lib.tank(isotherm="linear")] * 3), "moments")
    assert sympy.cancel(formula(found["mean"]) ** 2 / formula(found["variance"])) == 3
    flask = lib.batch(bath="infinite", particle="surface_diffusion")
    time = flask["particle_radius"] ** 2 / flask["surface_diffusivity"]
    assert formula(eq.derive(flask, "moments")["mean"]) == time / 15


def test_a_curved_isotherm_is_refused():
    with pytest.raises(eq.ComputationError, match=r"not linear.*linear isotherm"):
        eq.derive(lib.column(), "moments")


def test_a_bed_in_divergence_form_with_a_mean_loading():
    radius, d, k = eq.Parameter("radius", "m"), eq.Parameter("d", "m^2/s"), eq.Parameter("k")
    r = eq.Coordinate("r", "m", end=radius)
    inside = eq.Variable("inside", over=(t, z, r))
    equations = [
        Eq(q, 3 / radius**3 * sympy.Integral(inside * r**2, (r, 0, radius))),
        Eq(r**2 * inside.diff(t), sympy.Derivative(r**2 * d * inside.diff(r), r)),
        Eq(sympy.Derivative(c + q, t), -sympy.Derivative(v * c, z)),
    ]
    conditions = [eq.at(r, 0, inside.diff(r)), eq.at(r, radius, Eq(inside, k * c))]
    conditions += [eq.at(z, 0, Eq(c, eq.Parameter("c0"))), eq.at(t, 0, c), eq.at(t, 0, inside)]
    found = eq.derive(eq.Model(equations, conditions, {"outlet": c.subs(z, L)}), "moments")
    assert is_zero(formula(found["lumped_rate"]) - 15 * d / radius**2)


def test_a_response_that_grows_has_no_moments():
    t = eq.Coordinate("t")
    x, y = (eq.Variable(name, over=t, domain="real") for name in "xy")
    a, b, feed = eq.Parameter("a"), eq.Parameter("b"), eq.Input("feed", "", t)

    def moments(first, second):
        equations = [Eq(x.diff(t), first), Eq(y.diff(t), second)]
        return eq.derive(eq.Model(equations, [eq.at(t, 0, x), eq.at(t, 0, y)], {"y": y}), "moments")

    for rates in [(feed - x, x + a * y), (feed - y, x)]:
        with pytest.raises(eq.ComputationError, match="grows or oscillates"):
            moments(*rates)
    mean = moments(feed - x, x + (a - b) * y)["mean"]
    assert eq.evaluate(mean, {"a": 1, "b": 2}).iloc[0, 0] == pytest.approx(2)
    with pytest.warns(eq.ModelWarning, match="margin of stability"):
        eq.evaluate(mean, {"a": 3, "b": 1})


def test_shares_name_a_rate_without_units():
    t, z = eq.Coordinate("t"), eq.Coordinate("z", end=1)
    c, q = (eq.Variable(name, over=(t, z)) for name in "cq")
    u, k, b = map(eq.Parameter, "ukb")
    model = eq.Model(
        [c.diff(t) + q.diff(t) + u * c.diff(z), Eq(q.diff(t), k * (b * c - q))],
        [eq.at(t, 0, c), eq.at(t, 0, q), eq.at(z, 0, Eq(c, eq.Input("feed", "", t)))],
        {"outlet": c.subs(z, 1)},
    )
    assert list(eq.derive(model, "moments")["shares"].outputs) == ["k"]
