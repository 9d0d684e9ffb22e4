import math
import pickle
import re

import mpmath
import numpy as np
import pytest
import sympy
from scipy.special import expit, lambertw

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.solvers.formulas.evaluation import Formula
from support import shared

x, y = eq.Variable("x", domain="real"), eq.Variable("y", domain="real")
a, b = eq.Parameter("a", domain="real"), eq.Parameter("b", domain="real")
LANGMUIR = {"q_max": "80 mg/g", "affinity": "0.5 L/mg"}


def sample(expression, points, gradients=(), **values):
    found, slopes = Formula(eq.Model(sympy.Eq(y, expression))).sample(
        values, {"x": points}, gradients
    )
    return found["y"], slopes["y"]


def exactly(expected, rel=1e-13):
    return pytest.approx(np.array(expected, dtype=float), rel=rel, abs=0)


def test_values_and_gradients_come_in_the_units_given():
    table = eq.evaluate(
        lib.langmuir,
        {"q_max": "80000 ug/g", "affinity": "0.5 L/mg"},
        {"concentration": ([0, 2000, 6000], "ug/L")},
        gradients=["affinity", "concentration"],
    )
    assert list(table.index) == [0, 2000, 6000]
    assert table.attrs["units"] == {"concentration": "ug/L", "loading": "ug/g"}
    assert table["loading"].to_numpy() == exactly([0, 40000, 60000])
    assert table["d(loading)/d(affinity)"].to_numpy() == exactly([0, 40000, 30000])
    assert table["d(loading)/d(concentration)"].to_numpy() == exactly([40, 10, 2.5])


def test_a_molar_problem_needs_no_molar_mass():
    table = eq.evaluate(lib.linear, {"partition": "2 L/g"}, {"c": ["1 mmol/L", "500 umol/L"]})
    assert table.attrs["units"]["loading"] == "mmol/g"
    assert table["loading"].to_numpy() == exactly([2, 1])


def test_mixed_bases_are_converted_or_refused():
    values, at = {"q_max": "1 mmol/g", "affinity": "1 L/mmol"}, {"c": "207.2 mg/L"}
    with pytest.raises(eq.UnitError, match="molar_mass"):
        eq.evaluate(lib.langmuir, values, at)
    values["molar_mass"] = "207.2 g/mol"
    table = eq.evaluate(lib.langmuir, values, at, units={"loading": "mg/g"})
    assert table["loading"].item() == pytest.approx(103.6)


def test_components_and_swept_parameters():
    table = eq.evaluate(
        lib.competitive_langmuir.for_components(["Pb", "Cd"]),
        {"q_max": "80 mg/g", "affinity[Pb]": "2 L/mg"},
        {"concentration": {"Pb": "1 mg/L", "Cd": "1 mg/L"}, "affinity[Cd]": ([0, 1], "L/mg")},
    )
    assert table.to_numpy() == exactly([[160 / 3, 0], [40, 20]])


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({}, "is a function of c"),
        ([1, 2], "Name each argument"),
        ({"c": [1, 2]}, "has no unit"),
        ({"c": ([1], "cm")}, "must be mass / length"),
        ({"c": ([1, -1], "mg/L")}, "out of range"),
        ({"c": ([1, math.nan], "mg/L")}, "finite numbers"),
        ({"c": ([[1, 2]], "mg/L")}, "one row"),
        ({"time": "1 h"}, "no argument or parameter"),
        ({"c": "1 mg/L", "q": "1 mg/g"}, "no argument or parameter"),
        ({"c": "1 mg/L", "q_max": "1 mg/g"}, "both"),
    ],
)
def test_bad_arguments_are_named(at, message):
    with pytest.raises(eq.InputError, match=message):
        eq.evaluate(lib.langmuir, LANGMUIR, at)


def test_unequal_lengths_are_refused():
    at = {"c": ([1, 2, 3], "mg/L"), "affinity": ([1, 2], "L/mg")}
    with pytest.raises(eq.ParameterError, match="equally many"):
        eq.evaluate(lib.langmuir, {"q_max": "1 mg/g"}, at)


def test_a_dynamic_model_is_sent_to_the_simulator():
    t = eq.Coordinate("t")
    u = eq.Variable("u", over=t)
    with pytest.raises(eq.ModelError, match="Simulator"):
        Formula(eq.Model(u.diff(t) + u, [eq.at(t, 0, u - 1)]))


def test_leaving_the_range_warns():
    values = {"temkin_slope": "10 mg/g", "temkin_affinity": "1 L/mg"}
    with pytest.warns(eq.ModelWarning, match=r"1 of 2 points: it reaches 0\.5"):
        eq.evaluate(lib.temkin, values, {"c": ([0.5, 2], "mg/L")})


def test_a_formula_pickles():
    formula = pickle.loads(pickle.dumps(Formula(lib.langmuir)))
    assert formula.sample({"q_max": 2, "affinity": 1}, {"c": 1})[0]["loading"] == exactly([1])


@pytest.mark.parametrize(
    ("exponent", "slope"), [(0.01, math.inf), (0.5, math.inf), (1, 0.5), (4, 0)]
)
def test_dose_response_at_time_zero(exponent, slope):
    values, slopes = Formula(lib.dose_response).sample(
        {"half_time": 2, "exponent": exponent}, {"time": [0]}, ["half_time", "exponent", "t"]
    )
    assert values["relative_outlet"] == [0]
    assert slopes["relative_outlet"][0] == exactly([0, 0, slope])


@pytest.mark.parametrize("name", ["freundlich", "sips", "toth", "dubinin_radushkevich"])
def test_isotherms_at_zero_do_not_depend_on_their_parameters(name):
    model = getattr(lib, name)
    given = {p.name: 1.7 for p in model.parameters}
    values, slopes = Formula(model).sample(given, {"c": [0, 1]}, list(given))
    assert values["loading"][0] == 0
    assert not slopes["loading"][0].any()
    assert slopes["loading"][1].all()


@pytest.mark.parametrize(
    "form",
    [
        1 / (1 + sympy.exp(-a * x)),
        sympy.exp(a * x) / (1 + sympy.exp(a * x)),
        sympy.exp(a * x + b) / (sympy.exp(b) + sympy.exp(a * x + b)),
        sympy.exp(a * x / 2) / (2 * sympy.cosh(a * x / 2)),
        (2 ** (a * x / sympy.log(2))) / (1 + sympy.exp(a * x)),
    ],
    ids=str,
)
def test_logistic_forms_never_overflow(form):
    points = np.array([-1e6, -800, -400, -61, -3, 0, 3, 61, 400, 800, 1e6])
    values, slopes = sample(form, points, ["x"], a=1, b=1000)
    assert values == exactly(expit(points), rel=1e-9)
    assert slopes[:, 0] == pytest.approx(expit(points) * expit(-points), abs=1e-13)


def test_overflow_inside_does_not_spoil_a_moderate_result():
    assert sample((1 + sympy.exp(x)) ** -a, [800], a=0.01)[0] == exactly([math.exp(-8)])
    assert sample(sympy.log(1 + sympy.exp(x)), [-50, 900])[0] == exactly([math.exp(-50), 900])
    assert sample(x**a / (1 + x**a), [10], a=500)[0] == exactly([1])
    assert sample(a * sympy.exp(x) + 1, [2000], a=0)[0] == exactly([1])


def test_small_differences_keep_their_digits():
    assert sample(1 - sympy.exp(-x), [1e-20])[0] == exactly([1e-20])
    assert sample(a - a * sympy.exp(-x), [1e-20], a=2)[0] == exactly([2e-20])
    assert sample(sympy.log(1 + x), [1e-20])[0] == exactly([1e-20])


def test_removable_singularities_give_their_limits():
    values, slopes = sample((1 - sympy.exp(-a * x)) / a, [3], ["a", "x"], a=0)
    assert (values, slopes[0]) == (exactly([3]), exactly([-4.5, 1]))
    assert sample((1 - sympy.cos(x - a)) / (x - a) ** 2, [2], a=2)[0] == exactly([0.5])
    assert sample(x * sympy.log(x), [0])[0] == [0]
    assert sample(sympy.exp(-sympy.exp(1 / x)), [0], ["x"])[1] == [[0]]


def test_a_branch_not_taken_leaves_no_trace():
    form = sympy.Piecewise((sympy.sqrt(x - a), x > a), (0, True))
    values, slopes = sample(form, [0, 5], ["a"], a=1)
    assert (values, slopes[:, 0]) == (exactly([0, 2]), exactly([0, -0.25]))


@pytest.mark.parametrize(
    "form", [sympy.log(x), sympy.sqrt(x - 1), 1 / x, x / (x + a), sympy.exp(1000 + x)], ids=str
)
def test_what_has_no_value_raises(form):
    with pytest.raises(eq.SolveError, match="no finite real value at point 1"):
        sample(form, [0], a=0)


def test_gradients_pass_a_taylor_remainder_test():
    formula, names = Formula(lib.sips), ["q_max", "affinity", "sips_n", "c"]
    point, direction = np.array([2, 0.7, 1.6, 3]), np.array([0.3, -0.5, 0.8, 0.4])

    def at(step):
        values, slopes = formula.sample(
            dict(zip(names, point + step * direction, strict=True)), {}, names
        )
        return values["loading"][0], slopes["loading"][0] @ direction

    value, slope = at(0)
    remainders = [abs(at(h)[0] - value - h * slope) for h in (1e-3, 1e-4, 1e-5)]
    assert -np.diff(np.log10(remainders)) == pytest.approx([2, 2], abs=0.02)


def test_nist_certified_residual_sum_is_met_to_all_its_digits():
    text = shared("data/nist/Misra1a.dat").read_text()
    certified = [float(m) for m in re.findall(r"b\d =\s+\S+\s+\S+\s+(\S+)", text)]
    measured, points = np.loadtxt(text.splitlines()[60:]).T
    values, _ = sample(a * (1 - sympy.exp(-b * x)), points, a=certified[0], b=certified[1])
    with mpmath.workdps(40):
        expected = [-certified[0] * mpmath.expm1(-mpmath.mpf(certified[1]) * p) for p in points]
    assert values == exactly(expected, rel=5e-16)
    assert ((values - measured) ** 2).sum() == pytest.approx(1.2455138894e-01, rel=1e-10)


def implicit(equations, points, gradients=(), **values):
    model = eq.Model(equations, independent=[x])
    return Formula(model).sample(values, {"x": points}, gradients)


def test_an_implicit_formula_and_its_gradients():
    points = np.array([0, 1e-200, 1e-8, 1, 1e8, 1e200])
    values, slopes = implicit(sympy.Eq(y * sympy.exp(y), a * x), points, ["a"], a=2)
    w = lambertw(2 * points).real
    assert values["y"] == exactly(w)
    assert slopes["y"][:, 0] == exactly(w / (2 * (1 + w)), rel=1e-12)


def test_the_domain_chooses_the_root():
    points = np.array([1e-30, 4, 1e30])
    for domain, sign in [("positive", 1), ("(-inf, 0)", -1)]:
        root = eq.Variable("root", domain=domain)
        assert implicit(root**2 - x, points)[0]["root"] == exactly(sign * np.sqrt(points))


def test_a_mass_balance_with_a_power_law_from_zero():
    c = eq.Variable("c")
    points = np.array([0, 1e-12, 2, 1e6])
    values, slopes = implicit(c + a * c**b - x, points, ["a", "b"], a=1, b=0.5)
    assert values["c"] == exactly((2 * points / (1 + np.sqrt(1 + 4 * points))) ** 2)
    assert slopes["c"][0] == pytest.approx([0, 0], abs=1e-100)
    assert slopes["c"][2] == pytest.approx([-2 / 3, 0], abs=1e-14)


def test_coupled_unknowns_of_very_different_size():
    u, v = eq.Variable("u", domain="positive"), eq.Variable("v", domain="positive")
    values, _ = implicit([u * v - 1e-14, u - v - x], [1e-2, 0, -1e-2])
    assert values["u"] == exactly([1e-2 + 1e-12, 1e-7, 1e-12], rel=1e-9)


@pytest.mark.parametrize("equation", [y**2 + x, 1 / (y - x), sympy.exp(y) + x - 1], ids=str)
def test_no_root_is_reported(equation):
    with pytest.raises(eq.SolveError, match="No solution"):
        implicit(equation, [1.0])


def test_an_integral_with_a_singular_end_and_its_gradients():
    s, points = sympy.Dummy("s"), np.array([0.3, 2, 50])
    values, slopes = sample(sympy.Integral(s ** (a - 1), (s, 0, x)), points, ["a", "x"], a=0.25)
    assert values == exactly(4 * points**0.25)
    assert slopes[:, 0] == exactly(values * (np.log(points) - 4), rel=1e-11)
    assert slopes[:, 1] == exactly(points**-0.75)
    assert sample(sympy.Integral(s ** (a - 1), (s, 0, x)), [0], ["a"], a=0.25)[0] == [0]


@pytest.mark.parametrize(
    "integrand", [lambda s: 1 / s, lambda s: 1 / (1 - s), lambda s: abs(s - 0.3)]
)
def test_an_integral_that_the_rule_cannot_vouch_for_raises(integrand):
    s = sympy.Dummy("s", real=True)
    with pytest.raises(eq.SolveError, match="split any integral"):
        sample(sympy.Integral(integrand(s), (s, 0, x)), [1])


def test_an_integrand_may_be_zero_over_zero_at_an_end():
    s, points = sympy.Dummy("s"), np.linspace(0.05, 0.95, 40)
    values, _ = sample(
        sympy.Integral((1 - s) / (a * s / (1 + (a - 1) * s) - s), (s, x, 1)), points, a=3
    )
    assert values == exactly(1 - points - np.log(points) / 2, rel=1e-9)
