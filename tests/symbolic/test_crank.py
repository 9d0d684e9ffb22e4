from functools import cache

import mpmath
import numpy as np
import pytest
import sympy
from mpmath import exp, pi
from scipy.optimize import brentq

from eqmodels.solvers.formulas.kernel import Kernel
from eqmodels.symbolic.crank import crank_film, crank_finite_bath, crank_infinite_bath

tau, p = sympy.symbols("tau p", positive=True)
FUNCTIONS = {
    "infinite": crank_infinite_bath(tau),
    "finite": crank_finite_bath(tau, p),
    "film": crank_film(tau, p),
}
TIMES = [0.004, 0.03, 0.12, 0.2, 0.253, 0.254, 0.5, 2, 20, 1e4, 1e6]


@cache
def kernel(kind):
    return Kernel([FUNCTIONS[kind]], [tau, p])


@cache
def modes(kind, a):
    """Amplitudes and roots as Crank prints them, each root from its own bracket."""
    orders = range(1, 45)
    if kind == "infinite":
        return [(6 / (n * pi) ** 2, n * pi) for n in orders]
    if kind == "finite":
        roots = [
            root_between(lambda q, m: (3 + a * q * q) * m.sin(q) - 3 * q * m.cos(q), n, n + 0.5)
            for n in orders
        ]
        return [(6 * a * (a + 1) / (9 + 9 * a + (q * a) ** 2), q) for q in roots]
    roots = [
        root_between(lambda b, m: m.cos(b) + (a - 1) * m.sin(b) / b, n - 1 + 1e-12, n)
        for n in orders
    ]
    return [(6 * a * a / (b * b * (b * b + a * (a - 1))), b) for b in roots]


def root_between(equation, low, high):
    start = brentq(lambda x: float(equation(x, np)), low * np.pi, high * np.pi)
    return mpmath.findroot(lambda x: equation(x, mpmath), (start, start + 1e-10), verify=False)


def by_series(kind, time, a):
    """The value and both derivatives."""
    with mpmath.workdps(50):
        a, step = mpmath.mpf(a), a * mpmath.mpf(10) ** -20

        def left(a, order=0):
            return sum(c * r ** (2 * order) * exp(-r * r * time) for c, r in modes(kind, a))

        return [float(v) for v in (1 - left(a), left(a, 1), (left(a) - left(a + step)) / step)]


@pytest.mark.parametrize(
    ("kind", "a"),
    [("infinite", 1), *((kind, a) for kind in ("finite", "film") for a in (1e-4, 0.3, 1, 20, 1e5))],
)
def test_values_and_derivatives_agree_with_the_series(kind, a):
    table = kernel(kind).plain(np.array([(time, a) for time in TIMES]), (0, 1))[:, 0]
    expected = np.array([by_series(kind, time, a) for time in TIMES])
    assert table[:, 0] == pytest.approx(expected[:, 0], rel=1e-12, abs=0)
    assert table[:, 1:] == pytest.approx(expected[:, 1:], rel=1e-7, abs=1e-300)


def test_short_times_have_no_truncation_error():
    times = np.logspace(-40, -2, 20)
    table = kernel("infinite").plain(np.c_[times, times], (0,))[:, 0]
    assert table[:, 0] == pytest.approx(6 * np.sqrt(times / np.pi) - 3 * times, rel=1e-12, abs=0)
    assert table[:, 1] == pytest.approx(3 / np.sqrt(times * np.pi) - 3, rel=1e-11)


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_asymptotes_and_definition(kind):
    function = FUNCTIONS[kind]
    early, late = kernel(kind).plain(np.array([(1e-20, 2), (3, 2)]))[:, 0, 0]
    assert float(function.asymptote(0).subs({tau: 1e-20, p: 2})) / early == pytest.approx(1)
    tail = 1 - function.asymptote(sympy.oo).subs({tau: 3, p: 2})
    assert float(tail) == pytest.approx(1 - late, rel=1e-3)
    series = function.definition().subs({tau: sympy.Rational(1, 5), p: 2, sympy.oo: 6}).doit()
    assert float(series) == pytest.approx(by_series(kind, 0.2, 2)[0], rel=1e-13)


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_sympy_evaluates_the_function_and_its_derivatives(kind):
    function, at = FUNCTIONS[kind], {tau: sympy.Rational(1, 8), p: 3}
    found = [float(f.subs(at)) for f in (function, function.diff(tau), function.diff(p))]
    assert found == pytest.approx(by_series(kind, 0.125, 3), rel=1e-13)


def test_sympy_honours_the_precision_asked_for():
    with mpmath.workdps(80):
        expected = 1 - 6 / pi**2 * sum(exp(-((n * pi) ** 2)) / n**2 for n in range(1, 6))
        assert abs(mpmath.mpf(crank_infinite_bath(1).evalf(70)) - expected) < 1e-68


def test_time_zero():
    assert kernel("film").with_limits(np.array([(0.0, 2.0)]), (0, 1))[0, 0] == pytest.approx(
        [0, 6, 0]
    )
    assert list(kernel("infinite").with_limits(np.array([(0.0, 2.0)]), (0,))[0, 0]) == [0, np.inf]
