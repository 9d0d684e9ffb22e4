"""The complementary error function keeps its digits in the tail."""

import numpy as np
import pytest
import sympy
from scipy.special import erfc, erfcx

import eqmodels as eq


def test_erfc_alone_and_times_a_huge_exponential():
    x, y, w = (eq.Variable(name, domain="real") for name in "xyw")
    laws = [sympy.Eq(y, sympy.erfc(x)), sympy.Eq(w, 2 * sympy.exp(x**2) * sympy.erfc(x))]
    points = np.array([-3, 0, 1.9, 2.1, 7, 25, 300])
    table = eq.evaluate(eq.Model(laws), {}, {"x": points})
    assert table["y"].to_numpy() == pytest.approx(erfc(points), rel=1e-12, abs=0)
    assert table["w"].to_numpy() == pytest.approx(2 * erfcx(points), rel=1e-12, abs=0)
