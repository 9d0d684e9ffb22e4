"""10 degC is a temperature or a step, and is never silently the wrong one."""

import math

import numpy as np
import pytest
import sympy

import eqmodels as eq

y, E = eq.Variable("y", domain="real"), eq.Parameter("E", "J/mol")
R = eq.Parameter("R", "J/(mol*K)", default=8.314)
T, Tr = eq.Parameter("T", "degC"), eq.Parameter("Tr", "degC")
WARM = {"T": "30 degC", "Tr": "20 degC"}


def value(expression, values):
    return eq.evaluate(eq.Model([sympy.Eq(y, expression)]), values).iloc[0, 0]


@pytest.mark.parametrize(
    ("unit", "step"),
    [("delta_degC", "10 degC"), ("K", "10 K"), ("degC", "10 Δ°C"), ("delta_degC", "18 degF")],
)
def test_the_q10_rule_with_a_stated_difference(unit, step):
    rule = 2 ** ((T - Tr) / eq.Parameter("dT", unit))
    assert value(rule, WARM | {"dT": step}) == pytest.approx(2)


@pytest.mark.parametrize("unit", ["degC", "K"])
@pytest.mark.parametrize(
    "law",
    [
        lambda dT: 2 ** ((T - Tr) / dT),
        lambda dT: sympy.exp(-E / (R * (T + dT))) * (T - Tr) / Tr,
        lambda dT: sympy.Piecewise((1, Tr - dT < T), (0, True)),
        lambda dT: (T - Tr + dT) / Tr,
    ],
)
def test_a_step_written_as_a_temperature_is_refused(law, unit):
    expression = law(eq.Parameter("dT", unit))
    energy = {"E": "1 kJ/mol"} if expression.has(E) else {}
    with pytest.raises(eq.UnitError, match="delta_degC"):
        value(expression, WARM | energy | {"dT": "10 degC"})


def test_temperatures_pass_without_a_word_even_below_zero():
    cold = {"T": "-10 degC", "Tr": "20 degC", "E": "20 kJ/mol"}
    expected = math.exp(-20e3 / 8.314 * (1 / 263.15 - 1 / 293.15))
    assert value(sympy.exp(-E / R * (1 / T - 1 / Tr)), cold) == pytest.approx(expected)
    assert value(R * (T + Tr) / (2 * E), cold) == pytest.approx(8.314 * 278.15 / 20e3)
    with pytest.raises(eq.ParameterError, match="out of range"):
        value(R * T / E, {"T": "-300 degC", "E": "1 J/mol"})


def test_a_lone_value_in_celsius_is_a_temperature_and_says_so():
    with pytest.warns(eq.ModelWarning, match="T is taken as a temperature"):
        found = value(eq.Parameter("a", "1/K") * T, {"a": "1 1/K", "T": "10 degC"})
    assert found == pytest.approx(283.15)


def test_an_output_that_is_a_difference_has_no_offset():
    model = eq.Model([sympy.Eq(y, T / Tr)], outputs={"rise": T - Tr, "level": T})
    table = eq.evaluate(model, WARM)
    assert list(table.iloc[0]) == pytest.approx([10, 30])


def _warming(source, outputs):
    time = eq.Coordinate("t", "min")
    warm, ambient = eq.Variable("warm", "K", over=time), eq.Parameter("ambient", "K")
    rate, rise = eq.Parameter("rate", "1/min"), eq.Parameter("rise", "K")
    law = sympy.Eq(warm.diff(time), rate * (ambient + rise * source(rate * time) - warm))
    return eq.Model(law, [eq.at(time, 0, sympy.Eq(warm, ambient))], outputs(warm, ambient))


def test_a_step_in_celsius_is_refused_beside_a_temperature_in_kelvin():
    model = _warming(lambda _: 1, lambda warm, _: {"warm": warm})
    values = {"rate": "0.1 1/min", "ambient": "25 degC", "rise": "2 degC"}
    with pytest.raises(eq.UnitError, match="cannot all be temperatures"):
        eq.Simulator(model, values, times=([1], "min")).solve()


@pytest.mark.parametrize("rise", [1, 0.1, 0.01])
def test_a_small_difference_is_resolved_against_its_own_peak(rise):
    model = _warming(lambda x: sympy.exp(-5 * x), lambda warm, ambient: {"gap": warm - ambient})
    values, times = {"rate": "0.1 1/min", "ambient": "25 degC", "rise": (rise, "K")}, np.arange(50)
    found = eq.Simulator(model, values, times=(times, "min")).solve().outlet.iloc[:, 0]
    exact = rise / 4 * (np.exp(-0.1 * times) - np.exp(-0.5 * times))
    assert abs(found - exact).max() < 1e-3 * exact.max()
