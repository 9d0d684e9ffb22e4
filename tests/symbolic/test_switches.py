"""Conditions joined by & and |, in equations and in text."""

import pytest
import sympy

import eqmodels as eq
from eqmodels.symbolic.parser import parse_formula

x, y = eq.Variable("x", "cm"), eq.Variable("y", "cm")
a, b, wait = eq.Parameter("a", "cm"), eq.Parameter("b", "cm"), eq.Parameter("wait", "s")


def switched(condition):
    return eq.Model([sympy.Eq(y, sympy.Piecewise((x, condition), (0, True)))])


@pytest.mark.parametrize(
    "condition",
    [(x > a) & (x < b), (x < a) | (wait > eq.Parameter("t0", "s")), ~((x > a) & (x < b))],
)
def test_joined_comparisons_pass_the_check_of_units(condition):
    switched(condition).check()


def test_each_joined_comparison_is_still_checked():
    with pytest.raises(eq.ModelError, match="is time"):
        switched((x > a) & (x < wait)).check()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("if(x > 1 & x <= 3, 1, 0)", [0, 1, 1, 0]),
        ("if((x > 1)and(x <= 3), 1, 0)", [0, 1, 1, 0]),
        ("if(1 < x <= 3, 1, 0)", [0, 1, 1, 0]),
        ("if(x == 1 | x >= 3 & x != 4, 1, 0)", [1, 0, 1, 0]),
        ("if(x < 2 or x > 3, 5, x < 3, 6, 7)", [5, 6, 7, 5]),
    ],
)
def test_conditions_in_text(text, expected):
    model = parse_formula(f"y = {text}", ["x"])
    value = model.explicit()["y"]
    assert [value.subs(model["x"], n) for n in (1, 2, 3, 4)] == expected


@pytest.mark.parametrize("text", ["x > 1", "if(x, 1, 0)", "if(x > 1, 1)", "if(x > 1 & 2, 1, 0)"])
def test_a_condition_out_of_place_is_refused(text):
    with pytest.raises(eq.ModelError, match="condition"):
        parse_formula(f"y = {text}", ["x"])


def test_the_words_still_serve_as_names():
    assert len(parse_formula("y = and*x + or", ["x"]).parameters) == 2
