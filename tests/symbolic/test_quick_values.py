"""Values in floating point, against SymPy's own arithmetic."""

import math
import random

import pytest
import sympy

import eqmodels as eq
from eqmodels.symbolic.quick_values import quick_value

a, b = eq.Parameter("a", domain="real"), eq.Parameter("b", domain="real")
LEAVES = [a, b, sympy.pi, sympy.Rational(2, 3), sympy.Float(-1.7)]
RULES = [
    lambda x, y: x + y,
    lambda x, y: x * y,
    lambda x, y: x / (y + 5),
    lambda x, y: x ** sympy.Rational(1, 3) * y,
    lambda x, y: sympy.exp(-(x**2)) - y,
    lambda x, y: sympy.log(x + 1) * y**2,
    lambda x, y: sympy.tanh(x) + y,
]


def generated(draw, depth):
    if depth == 0:
        return draw.choice(LEAVES)
    return draw.choice(RULES)(generated(draw, depth - 1), generated(draw, depth - 1))


def test_generated_expressions_have_sympy_s_value_or_none_if_it_is_complex():
    draw, real = random.Random(0), 0
    for _ in range(100):
        expression = generated(draw, 3)
        si = {"a": draw.uniform(-1, 3), "b": draw.uniform(0, 2)}
        exact = complex(expression.evalf(30, subs={a: si["a"], b: si["b"]}))
        if exact.imag:
            assert math.isnan(quick_value(expression, si)), expression
        else:
            real += 1
            assert quick_value(expression, si) == pytest.approx(exact.real, rel=1e-10), expression
    assert 30 < real < 100


def test_a_real_value_may_come_from_steps_that_no_float_holds():
    assert quick_value(sympy.sqrt(a) * sympy.sqrt(b), {"a": -4.0, "b": -9.0}) == pytest.approx(-6)
    assert quick_value(a / (1 + sympy.exp(b)), {"a": 1.0, "b": 1e4}) == 0
    assert math.isnan(quick_value(1 / a, {"a": 0.0}))
