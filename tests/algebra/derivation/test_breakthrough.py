"""Exact solutions in plug flow, against textbook formulas and a reference curve."""

import numpy as np
import pandas as pd
import pytest
import sympy
from sympy import Eq, exp, log

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.normal_form import is_zero
from support import CASES

length, u = eq.Parameter("H", "m", known=True), eq.Parameter("u", "m/h", known=True)
s, x = eq.Coordinate("s", "h"), eq.Coordinate("x", "m", end=length)
A, B, F = (eq.Variable(name, "mg/L", over=(s, x)) for name in "ABF")
k, N = eq.Parameter("k", "L/(mg*h)"), eq.Parameter("N", "mg/L")
A0, e = eq.Parameter("A0", "mg/L", known=True), eq.Parameter("e", domain="(0, 1)")
INLET, CLEAN, OUTLET = eq.at(x, 0, Eq(A, A0)), [eq.at(s, 0, A), eq.at(s, 0, B)], A.subs(x, length)
VALUES = {"H": "1 m", "u": "2 m/h", "k": "0.02 L/(mg*h)", "N": "300 mg/L", "A0": "10 mg/L"}
HOURS = np.linspace(0, 40, 81) + 0.1

NICKEL = {
    "length": "30 cm",
    "diameter": "3.6 cm",
    "flow": "17.5 mL/min",
    "bed_porosity": 0.75,
    "bulk_density": "73.6 g/L",
    "q_max": "6 mg/g",
    "adsorption_rate": "0.033 L/(mg*h)",
    "feed": "51 mg/L",
}


def formula(model):
    return next(iter(model.explicit().values()))


def curve(model, values, hours=HOURS):
    return eq.evaluate(model, values, {"time": (hours, "h")})["relative_outlet"].to_numpy()


@pytest.fixture(scope="module")
def irreversible():
    return eq.derive(lib.column(transport="plug", binding="irreversible"))


@pytest.fixture(scope="module")
def thomas():
    return eq.derive(lib.column(transport="plug", binding="langmuir_kinetics"))


def test_the_chain_from_the_balance_to_the_critical_depth(irreversible):
    assert list(irreversible.results) == ["exact", "logistic", "bdst", "critical_depth"]
    assert irreversible.check()
    assert "Bohart and Adams" in repr(irreversible)
    long_bed = [any("long bed" in a for a in m.assumptions) for m in irreversible.results.values()]
    assert long_bed == [False, True, True, True]
    for model in irreversible.results.values():
        model.check()


def test_the_logistic_curve_is_the_one_in_use(irreversible):
    assert eq.compare(irreversible["logistic"], lib.yoon_nelson).verdict == "equivalent"


def test_thomas_matches_the_reference_curve(thomas):
    reference = pd.read_csv(CASES / "plug_flow_thomas_ni.csv").to_numpy()
    found = curve(thomas.model, NICKEL | {"affinity": "0.1 L/mg"}, reference[:, 0])
    assert found == pytest.approx(reference[:, 1] / 51, abs=1e-6)


def test_thomas_reduces_to_bohart_adams(thomas, irreversible):
    expected = curve(irreversible.model, NICKEL)
    assert curve(thomas["irreversible"], NICKEL) == pytest.approx(expected, abs=1e-12)
    strong = curve(thomas.model, NICKEL | {"affinity": "1e6 L/mg"})
    assert strong == pytest.approx(expected, abs=1e-6)


WITH_HOLD_UP = {
    "as in a textbook": eq.Model(
        [Eq(e * A.diff(s) + u * A.diff(x) + B.diff(s), 0), Eq(B.diff(s), k * A * (N - B))],
        [INLET, *CLEAN],
        {"y": OUTLET},
    ),
    "the rate in both equations, scaled by a float": eq.Model(
        [
            0.5 * B.diff(s) / k + A * B / 2 - N * A / 2,
            Eq(A.diff(x), (k * A * (B - N) - e * A.diff(s)) / u),
        ],
        [*CLEAN, eq.at(x, 0, Eq(A / A0, 1))],
        {"y": OUTLET},
    ),
    "flowing backwards, in conservation form": eq.Model(
        [Eq((e * A + B).diff(s), u * A.diff(x)), Eq(B.diff(s), k * A * (N - B))],
        [eq.at(x, length, Eq(A, A0)), *CLEAN],
        {"y": A.subs(x, 0)},
    ),
    "with free sites as a further variable": eq.Model(
        [e * A.diff(s) + u * A.diff(x) + B.diff(s), Eq(F.diff(s), -k * A * F), Eq(B + F, N)],
        [INLET, *CLEAN],
        {"y": OUTLET},
    ),
}


@pytest.mark.parametrize("model", WITH_HOLD_UP.values(), ids=WITH_HOLD_UP)
def test_a_hand_written_bed_derives_in_any_arrangement(model):
    tau, xi = 0.02 * 10 * (HOURS - 0.4 / 2), 0.02 * 300 / 2
    expected = np.where(tau < 0, 0, np.exp(tau) / (np.exp(tau) + np.exp(xi) - 1))
    found = curve(eq.derive(model, "solution").model, VALUES | {"e": 0.4})
    assert found == pytest.approx(expected, rel=1e-12)


def test_the_original_form_of_1920_gives_the_published_formulas():
    equations = [Eq(u * A.diff(x), -k * A * F), Eq(F.diff(s), -k * A * F)]
    found = eq.derive(eq.Model(equations, [INLET, eq.at(s, 0, Eq(F, N))], {"y": OUTLET}))
    growth, sites = exp(k * A0 * s), exp(k * N * length / u)
    depth, margin = found["bdst"]["depth"], log(1 / found["bdst"]["breakthrough_fraction"] - 1)
    assert is_zero(formula(found["exact"]) - growth / (growth + sites - 1))
    assert is_zero(formula(found["logistic"]) - growth / (growth + sites))
    assert is_zero(formula(found["bdst"]) - N * depth / (A0 * u) + margin / (k * A0))
    assert is_zero(formula(found["critical_depth"]) - u * margin / (k * N))


def test_a_linear_bed_with_film_and_particle_matches_the_simulation():
    model = lib.column(transport="plug", film=True, particle="ldf", isotherm="linear")
    values = {k: v for k, v in NICKEL.items() if k not in ("q_max", "adsorption_rate")} | {
        "partition": "0.5 L/g",
        "particle_radius": "0.5 mm",
        "film_coefficient": "5e-6 m/s",
        "surface_diffusivity": "1e-11 m^2/s",
    }
    hours = np.linspace(2, 20, 19)
    simulated = eq.Simulator(model, values, times=(hours, "h")).solve().outlet.to_numpy().ravel()
    del values["feed"]
    assert curve(eq.derive(model).model, values, hours) == pytest.approx(simulated / 51, abs=1e-3)


def test_a_loaded_bed_is_washed_as_the_simulation_says():
    off = eq.Parameter("off", "1/h")
    loaded = [eq.at(s, 0, Eq(A, A0)), eq.at(s, 0, Eq(B, k * A0 * N / (off + k * A0)))]
    equations = [A.diff(s) + u * A.diff(x) + B.diff(s), Eq(B.diff(s), k * A * (N - B) - off * B)]
    model = eq.Model(equations, [eq.at(x, 0, A), *loaded], {"outlet": OUTLET})
    values, hours = VALUES | {"off": "0.3 1/h"}, np.linspace(3, 30, 10)
    simulated = eq.Simulator(model, values, times=(hours, "h")).solve().outlet.to_numpy().ravel()
    found = eq.evaluate(eq.derive(model, "solution").model, values, {"time": (hours, "h")})
    assert found["outlet"].to_numpy() == pytest.approx(simulated, abs=0.01)


@pytest.mark.parametrize("r", [0.3, eq.Parameter("r", domain="real")])
def test_a_bed_without_units_and_with_numbers_for_constants(r):
    t, z = eq.Coordinate("t"), eq.Coordinate("z", end=1)
    c, q, f = eq.Variable("c", over=(t, z)), eq.Variable("q", over=(t, z)), eq.Input("f", "", t)
    law = Eq(q.diff(t), 0.1 * (c * (1 - q) - r * q * (1 - c)))
    conditions = [eq.at(z, 0, Eq(c, f)), eq.at(t, 0, c), eq.at(t, 0, q)]
    balance = c.diff(t) + 2.5 * c.diff(z) + 30 * q.diff(t)
    model = eq.Model([balance, law], conditions, {"outlet": c.subs(z, 1)})
    values, times = {"f": 0.5} | ({"r": 0.3} if "r" in model else {}), np.array([5.0, 20, 60])
    simulated = eq.Simulator(model, values, times=(times, "")).solve().outlet.to_numpy().ravel()
    found = eq.evaluate(eq.derive(model, "solution").model, values, {"time": times})
    assert found["relative_outlet"].to_numpy() == pytest.approx(simulated / 0.5, abs=1e-3)


def test_a_derived_curve_can_be_fitted(irreversible):
    hours = np.linspace(0.5, 8, 30)
    simulated = curve(irreversible.model, NICKEL, hours)
    run = eq.Run({"time": (hours, "h"), "relative_outlet": simulated})
    starts = {"q_max": "3 mg/g", "adsorption_rate": "0.01 L/(mg*h)"}
    known = {name: value for name, value in NICKEL.items() if name not in starts}
    fit = eq.fit(irreversible.model, run, known, estimate=starts)
    assert fit.to_dict()["parameters"]["q_max"]["value"] == pytest.approx(6, rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "loss", "reason"),
    [
        (k * A * (N - B) ** 2 / N, 0, "not linear in each"),
        (k * A * (N - B) * (1 + sympy.Rational(1, 10**12) * A / N), 0, "not linear in each"),
        (k * A * (N - B), k * N * A, "lose just what the sorbent takes up"),
        (-k * A * (N - B), 0, "grows without bound"),
    ],
)
def test_what_is_not_that_problem_is_refused(rate, loss, reason):
    equations = [A.diff(s) + u * A.diff(x) + B.diff(s) + loss, Eq(B.diff(s), rate)]
    with pytest.raises(eq.ComputationError, match=reason):
        eq.derive(eq.Model(equations, [INLET, *CLEAN], {"y": OUTLET}), "solution")


def test_a_rate_with_a_kink_is_refused():
    with pytest.raises(eq.ComputationError, match="not linear in each"):
        eq.derive(lib.column(transport="plug", binding="second_order"), "solution")
