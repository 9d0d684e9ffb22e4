"""A measured table as a function."""

import json

import numpy as np
import pytest
import sympy
from scipy.interpolate import PchipInterpolator

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.symbolic.serialisation import from_plain, to_plain

C, Q = [0, 0.5, 2, 5, 8, 12], [0, 3, 6, 8.5, 8.5, 10]
TABLE = lib.tabulated_isotherm((C[1:], "mg/L"), (Q[1:], "ug/g"))


def test_values_and_slopes_are_scipys_and_never_fall():
    c = np.linspace(0, 12, 97)
    at, units = {"concentration": (1000 * c, "ug/L")}, {"loading": "ug/g"}
    table = eq.evaluate(TABLE, {}, at, gradients=["concentration"], units=units).to_numpy()
    curve = PchipInterpolator(C, Q)
    assert table[:, 0] == pytest.approx(curve(c))
    assert 1000 * table[:, 1] == pytest.approx(curve.derivative()(c), abs=1e-9)
    assert table[:, 1].min() > -1e-12


def test_sympy_knows_its_values_and_derivatives():
    x = eq.Variable("x")
    curve, expected = eq.tabulated(x, (C, ""), (Q, "")), PchipInterpolator(C, Q)
    for order in range(3):
        assert float(curve.diff(x, order).subs(x, 1.25)) == pytest.approx(expected(1.25, order))
    assert float(curve.subs(x, 14)) == pytest.approx(10 + 2 * expected(12, 1))


def test_a_bed_holds_what_the_table_says():
    values = {"length": "10 cm", "diameter": "2 cm", "contact_time": "10 min", "feed": "2 mg/L"}
    values |= {"bed_porosity": 0.4, "bulk_density": "1 kg/L", "dispersion": "0.2 cm^2/min"}
    t = np.linspace(0, 100, 401)
    outlet = eq.Simulator(lib.column(isotherm=TABLE), values, times=(t, "min")).solve().outlet
    assert np.trapezoid(1 - outlet.iloc[:, 0] / 2, t) == pytest.approx(10 * (0.4 + 3), rel=2e-3)


def test_a_narrow_peak_in_time_is_not_stepped_over():
    t = eq.Coordinate("t", "min")
    y, x, rate = eq.Variable("y", "", t), [0, 500, 500.1, 500.2, 1000], [0, 0, 10, 0, 0]
    model = eq.Model(
        [sympy.Eq(y.diff(t), eq.tabulated(t, (x, "min"), (rate, "1/min")))], eq.at(t, 0, y)
    )
    found = eq.Simulator(model, {}, times=([0, 1000], "min")).solve().outlet.iloc[-1, 0]
    assert found == pytest.approx(1, rel=2e-3)


def test_it_is_saved_with_a_fit(tmp_path):
    assert from_plain(json.loads(json.dumps(to_plain(TABLE)))) == TABLE
    c, scale = eq.Variable("c", "mg/L"), eq.Parameter("scale")
    scaled = eq.Isotherm(scale * eq.tabulated(c, (C, "mg/L"), (Q, "mg/g")))
    noise = np.array([0, 1, -1, 1, -1, 0]) / 100
    run = eq.Run({"concentration": (C, "mg/L"), "loading": (2 * np.array(Q) + noise, "mg/g")})
    eq.fit(scaled, run, estimate=["scale"]).save(tmp_path / "fit.json")
    loaded = eq.load_fit(tmp_path / "fit.json")
    assert loaded.model == scaled
    assert loaded.values["scale"].value == pytest.approx(2, rel=1e-3)


def test_beyond_the_table_it_warns():
    with pytest.warns(eq.ModelWarning, match="outside"):
        eq.evaluate(TABLE, {}, {"concentration": "20 mg/L"})


@pytest.mark.parametrize(
    ("c", "q", "message"),
    [
        ([1, 2], [2, 1], "falls"),
        ([1, 1], [1, 2], "twice"),
        ([1, 2], [1], "one y for each x"),
        ([1, float("nan")], [1, 2], "finite"),
        ([0, 1], [1, 2], "no loading"),
    ],
)
def test_bad_tables_are_refused(c, q, message):
    with pytest.raises(eq.InputError, match=message):
        lib.tabulated_isotherm((c, "mg/L"), (q, "mg/g"))
