import mpmath
import numpy as np
import pytest
import sympy
from scipy.special import ive
from scipy.stats import ncx2

from eqmodels.solvers.formulas.kernel import Kernel
from eqmodels.symbolic.thomas_j import thomas_j

x, y = sympy.symbols("x y", positive=True)
KERNEL = Kernel([thomas_j(x, y)], [x, y])
SIZES = [1e-9, 0.3, 2, 15.9, 16, 16.1, 40, 150, 600]
POINTS = np.array([(a, b) for a in SIZES for b in SIZES])


def by_poisson_sums(a, b):
    """J is the chance that a Poisson count of mean a is at most one of mean b."""
    with mpmath.workdps(70):
        first, second = mpmath.exp(-mpmath.mpf(a)), mpmath.exp(-mpmath.mpf(b))
        below, result = first, first * second
        for n in range(1, int(2 * max(a, b)) + 120):
            first, second = first * a / n, second * b / n
            below += first
            result += second * below
        return result


def test_values_keep_their_relative_accuracy_into_the_tail():
    expected = [float(by_poisson_sums(a, b)) for a, b in POINTS.tolist()]
    assert KERNEL.plain(POINTS)[:, 0, 0] == pytest.approx(expected, rel=1e-12, abs=0)


def test_derivatives_are_the_bessel_functions():
    large = [(s, s + k * s**0.5) for s in (1e4, 1e6, 1e8) for k in (-9, -1, 0, 2, 9)]
    points = np.vstack([POINTS, large])
    a, b = points.T
    decay, argument = np.exp(-((a - b) ** 2) / (a**0.5 + b**0.5) ** 2), 2 * np.sqrt(a * b)
    table = KERNEL.plain(points, (0, 1))[:, 0]
    assert table[:, 1] == pytest.approx(-decay * ive(0, argument), rel=1e-10, abs=1e-300)
    expected = decay * ive(1, argument) * np.sqrt(a / b)
    assert table[:, 2] == pytest.approx(expected, rel=1e-10, abs=1e-15)


def test_large_arguments_do_not_overflow():
    points = np.array([(1e5, 1e5), (1e5, 1.01e5), (1e5, 0.98e5)])
    expected = ncx2.sf(2 * points[:, 0], 2, 2 * points[:, 1])
    assert KERNEL.plain(points)[:, 0, 0] == pytest.approx(expected, rel=1e-9)
    extreme = np.array([(1e15, 1e15), (1e15, 1), (1, 1e15), (1e-20, 1e20)])
    assert KERNEL.plain(extreme)[:, 0, 0] == pytest.approx([0.5, 0, 1, 1], abs=1e-8)


def test_edges():
    table = KERNEL.with_limits(np.array([(0.0, 2.0), (2.0, 0.0)]), (0, 1))[:, 0]
    assert table == pytest.approx(np.exp(-2) * np.array([[np.exp(2), -1, 0], [1, -1, 2]]))
    assert np.isnan(KERNEL.plain(np.array([(1.0, -1.0)]))).all()
    assert (thomas_j(0, y), thomas_j(x, 0)) == (1, sympy.exp(-x))


@pytest.mark.parametrize(("a", "b"), [(2, 3), (40, 7), (500, 520), (900, 400)])
def test_sympy_evaluates_to_any_precision(a, b):
    with mpmath.workdps(70):
        assert abs(mpmath.mpf(thomas_j(a, b).evalf(50)) / by_poisson_sums(a, b) - 1) < 1e-48


def test_symbolic_derivatives_and_definition():
    j, at = thomas_j(x, y), {x: 2, y: 3}
    assert sympy.simplify(j.diff(x, y) + j.diff(x) + j.diff(y)) == 0
    assert float(j.definition().subs(at).evalf()) == pytest.approx(float(by_poisson_sums(2, 3)))
    slopes = [float(j.diff(v).subs(at)) for v in (x, y)]
    assert slopes == pytest.approx(KERNEL.plain(np.array([(2.0, 3.0)]), (0, 1))[0, 0, 1:])
