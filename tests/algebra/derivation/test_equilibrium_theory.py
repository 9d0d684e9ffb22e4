"""Shocks, spreading waves and plateaus, against convex hulls and an upwind simulation."""

import numpy as np
import pytest
from algebra.disguise import disguised
from sympy import Eq, Max, Min, Piecewise, exp, sqrt

import eqmodels as eq
from eqmodels import library as lib

L, v = eq.Parameter("L", "m"), eq.Parameter("v", "m/s")
K, n, c0 = eq.Parameter("K"), eq.Parameter("n"), eq.Parameter("c0")
t, z = eq.Coordinate("t", "s"), eq.Coordinate("z", "m", end=L)
c, q = eq.Variable("c", over=(t, z)), eq.Variable("q", over=(t, z))
VALUES = {"L": "1 m", "v": "1 m/s", "K": 2, "c0": 1.5}


def bed(isotherm, start=0, feed=c0):
    equations = [Eq(c.diff(t) + q.diff(t) + v * c.diff(z), 0), isotherm]
    conditions = [eq.at(z, 0, Eq(c, feed)), eq.at(t, 0, Eq(c, start))]
    return eq.Model(equations, conditions, {"outlet": c.subs(z, L)})


def evaluated(model, at=None, **values):
    own = {name: value for name, value in (VALUES | values).items() if name in model}
    return eq.evaluate(model, own, at)


def outlet(found, times, **values):
    wave = found["spreading_wave"]
    return evaluated(wave, {wave.time.name: (times, "s")}, **values)["outlet"].to_numpy()


def by_hopf(loading, times, is_loading):
    """The entropy solution for L = v = 1, as the extreme of `t*c - held` over the step."""
    levels = np.linspace(0, 1.5, 150_001)
    gain = np.outer(times, levels) - levels - loading(levels)
    return levels[gain.argmax(axis=1) if is_loading else gain.argmin(axis=1)]


# The isotherm, the same for arrays, whether loading spreads, and further values.
WAVES = {
    "square": (Eq(q, K * c**2), lambda x: 2 * x**2, True, {}),
    "Langmuir": (Eq(q, K * c / (1 + c)), lambda x: 2 * x / (1 + x), False, {}),
    "root": (Eq(q, K * sqrt(c)), lambda x: 2 * x**0.5, False, {}),
    "low power": (Eq(q, K * c**n), lambda x: 2 * x**0.4, False, {"n": 0.4}),
    "high power": (Eq(q, K * c**n), lambda x: 2 * x**3, True, {"n": 3}),
    "two sites": (
        Eq(q, K * c / (1 + c) + c / (1 + 3 * c)),
        lambda x: 2 * x / (1 + x) + x / (1 + 3 * x),
        False,
        {},
    ),
}


@pytest.mark.parametrize("name", WAVES)
def test_the_wave_and_the_shock_are_the_entropy_solution(name):
    isotherm, loading, spreads, values = WAVES[name]
    model, times = bed(isotherm), np.array([0.5, 1.2, 1.6, 2.2, 2.8, 3.5, 9])
    found = eq.derive(model)
    assert found.check()
    assert outlet(found, times, **values) == pytest.approx(
        by_hopf(loading, times, spreads), abs=1e-4
    )
    again = eq.derive(disguised(model))
    assert outlet(again, times, **values) == pytest.approx(outlet(found, times, **values))
    shock = evaluated(found["shock"], **values)
    around = shock["time"].item() * np.array([0.999, 1.001])
    assert sorted(by_hopf(loading, around, not spreads)) == [0, 1.5]
    if values:
        assert shock["in_loading"].item() == (not spreads)
    else:
        assert ("start to its feed spreads" in found.notes[-1]) == spreads


def test_elution_spreads_as_the_solver_says():
    model, times = bed(Eq(q, K * c / (1 + c)), c0, 0), np.array([1, 1.6, 2, 2.5, 3.5])
    found = eq.derive(model)
    assert "start to its feed spreads" in found.notes[-1]
    simulated = eq.Simulator(model, VALUES, times=(times, "s"), accuracy=1e-2).solve().outlet
    assert outlet(found, times) == pytest.approx(simulated.to_numpy().ravel(), abs=0.015)


def test_an_implicit_isotherm():
    found, loadings = eq.derive(bed(Eq(K * c, q * exp(q) + q))), np.array([0.2, 0.5, 0.8])
    times = 1 + 2 / ((1 + loadings) * np.exp(loadings) + 1)
    assert outlet(found, times) == pytest.approx((loadings * np.exp(loadings) + loadings) / 2)


def test_with_an_inflection_a_shock_takes_part_of_the_step():
    found = eq.derive(bed(Eq(q, K * c**2 / (1 + c**2))))
    with pytest.warns(eq.ModelWarning, match="part is a shock"):
        evaluated(found["wave_time"], {"outlet": [1.0]})
    with pytest.warns(eq.ModelWarning, match="entropy condition"):
        evaluated(found["shock"])
    for name, is_loading, end in (("feed", True, 1.5), ("start", False, 0)):
        shock = evaluated(found[f"shock_from_{name}"]).iloc[0]
        around = shock["time"] * np.array([1 - 1e-6, 1 + 1e-6])
        levels = by_hopf(lambda x: 2 * x**2 / (1 + x**2), around, is_loading)
        assert levels == pytest.approx([shock["outlet"], end], abs=1e-3)
        assert shock["in_loading"] == is_loading


def test_a_bed_with_a_rate_says_what_equilibrium_theory_assumes():
    found, assumption = (
        eq.derive(lib.langmuir),
        "plug flow, with the sorbent at equilibrium everywhere",
    )
    assert assumption in found["spreading_wave"].assumptions
    assert assumption not in found["constant_pattern"].assumptions
    assert not any("long bed" in each for each in found["spreading_wave"].assumptions)


def shock_of(isotherm):
    return Piecewise((c0, t > z / v * (1 + isotherm.subs(c, c0) / c0)), (0, True))


RAMP = (v * t / z - 1) / (2 * K)


@pytest.mark.parametrize(
    ("isotherm", "candidate", "verdict"),
    [
        (K * c**2, shock_of(K * c**2), "refuted"),
        (K * c / (1 + c), shock_of(K * c / (1 + c)), "verified"),
        (K * c, shock_of(K * c), "verified"),
        (K * c**2, Max(0, Min(c0, RAMP)), "verified"),
        (K * c**2, Piecewise((0, t < z / v), (RAMP, c0 > RAMP), (c0, True)), "verified"),
        (K * c**2, Max(0, Min(c0, 2 * RAMP)), "refuted"),
    ],
)
@pytest.mark.parametrize("is_inside", [False, True])
def test_a_candidate_must_meet_the_entropy_condition(isotherm, candidate, verdict, is_inside):
    model = bed(Eq(q, isotherm))
    if is_inside:
        balance = Eq(-v * c.diff(z), (c + isotherm).diff(t))
        model = eq.Model([balance], model.conditions, model.outputs)
    found = eq.derive(model, candidate={c: candidate})
    assert found.verdict == verdict
    assert found.check() == (verdict == "verified")


def test_a_shock_in_the_elution_of_a_favourable_isotherm_is_refuted():
    candidate = c0 - shock_of(K * c / (1 + c))
    found = eq.derive(bed(Eq(q, K * c / (1 + c)), c0, 0), candidate={c: candidate})
    assert found.verdict == "refuted"
    assert "entropy condition" in found.notes[0]


b, p = eq.Variable("b", over=(t, z)), eq.Variable("p", over=(t, z))
MIXTURES = {
    "Langmuir": lambda x, y, k: (3 * x / (1 + x + 2 * y), k * y / (1 + x + 2 * y)),
    "two sites": lambda x, y, k: (
        3 * x / (1 + x + 2 * y) + x / (1 + 4 * x),
        k * y / (1 + x + 2 * y) + y / (2 + y),
    ),
}


def upwind(isotherm, strength, end):
    """The outlets of a binary, by marching in depth on a clock that travels with the liquid."""
    times, cells = np.linspace(0, end, 1501), int(12 * 1500 / end) + 1
    liquid = np.outer([1.5, 1.0], times > 0)
    for _ in range(cells):
        loading = np.array(isotherm(*liquid, strength))
        liquid[:, 1:] -= np.diff(loading) / (times[1] * cells)
    return times + 1, liquid


@pytest.mark.parametrize("name", MIXTURES)
def test_the_weaker_solute_rolls_up_whichever_it_is(name):
    loadings = MIXTURES[name](c, b, K)
    equations = [Eq(x.diff(t) + y.diff(t) + v * x.diff(z), 0) for x, y in ((c, q), (b, p))]
    equations += [Eq(q, loadings[0]), Eq(p, loadings[1])]
    conditions = [eq.at(z, 0, Eq(c, c0)), eq.at(z, 0, Eq(b, 1)), eq.at(t, 0, c), eq.at(t, 0, b)]
    model = eq.Model(equations, conditions, {"outlet": c.subs(z, L)})
    found = eq.derive(model)
    assert found.check()
    for strength in (10, 1):
        times, liquid = upwind(MIXTURES[name], strength, 4)
        heights = evaluated(found["plateau"], K=strength).iloc[0]
        arrivals = evaluated(found["plateau_times"], K=strength).iloc[0]
        for solute, simulated in zip("cb", liquid, strict=True):
            height = heights[f"plateau[{solute}]"]
            assert height == pytest.approx(simulated.max(), rel=3e-3)
            arrival = times[np.argmax(simulated > height / 2)]
            assert arrivals[f"breakthrough_time[{solute}]"] == pytest.approx(arrival, rel=1e-2)
    again = evaluated(eq.derive(disguised(model))["plateau"], K=1).iloc[0]
    assert sorted(again) == pytest.approx(sorted(heights))


def test_a_kinked_isotherm_has_its_shock():
    for isotherm, is_loading, time in (
        (Min(K * c, 1), 1, 1 + 1 / 1.5),
        (Max(0, K * c - 1), 0, 1 + 2 / 1.5),
    ):
        shock = evaluated(eq.derive(bed(Eq(q, isotherm)))["shock"]).iloc[0]
        assert (shock["in_loading"], shock["time"]) == pytest.approx((is_loading, time))
    assert "shock" in eq.derive(lib.rectangular).results
