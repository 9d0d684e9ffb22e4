"""A model whose outlet is not what leaves its bed, and one without units."""

import math

import pytest
from sympy import Eq

import eqmodels as eq
from eqmodels import library as lib

t, z = eq.Coordinate("t"), eq.Coordinate("z", end=eq.Parameter("length"))
c, q = (eq.Variable(name, over=(t, z)) for name in "cq")
feed = eq.Input("feed", "", over=t)
u, k, n = (eq.Parameter(name) for name in "ukn")
END = z.declaration.extent[1]
VALUES = {"u": 2, "k": 0.5, "n": 8, "length": 1, "feed": 3}


def bed(outputs, rate=k * c * (n - q)):
    equations = [Eq(c.diff(t) + q.diff(t) + u * c.diff(z), 0), Eq(q.diff(t), rate)]
    return eq.Model(equations, [eq.at(t, 0, c), eq.at(t, 0, q), eq.at(z, 0, Eq(c, feed))], outputs)


def bohart_adams(time, depth):
    rise = math.exp(1.5 * (time - depth / 2))
    return rise / (rise + math.exp(2 * depth) - 1) if time >= depth / 2 else 0


@pytest.mark.parametrize(
    ("outputs", "expected"),
    [
        ({"outlet": c.subs(z, END / 2)}, lambda x: bohart_adams(x, 0.5)),
        ({"outlet": (c.subs(z, END) + feed) / 2}, lambda x: (bohart_adams(x, 1) + 1) / 2),
        ({"port": c.subs(z, END / 2)}, lambda x: 3 * bohart_adams(x, 0.5)),
    ],
)
def test_the_exact_curve_is_that_of_the_output(outputs, expected):
    derivation, times = eq.derive(bed(outputs)), [0.1, 0.4, 2]
    found = eq.evaluate(derivation["exact"], VALUES, {"t": times}).iloc[:, 0]
    assert list(found) == pytest.approx([expected(x) for x in times])
    assert "in place of" not in str(derivation["exact"].assumptions)
    assert "in place of" in str(derivation["logistic"].assumptions)


def test_a_bypass_is_not_the_plain_bed():
    column = lib.with_bypass(lib.column(transport="plug", binding="irreversible"))
    assert "bypass_fraction" in {p.name for p in eq.derive(column).model.parameters}


def test_a_front_says_where_its_times_hold():
    assert "bed itself" in str(eq.derive(bed({"outlet": c.subs(z, END / 2)}), "front").notes)
    assert "bed itself" not in str(eq.derive(bed({"x": c.subs(z, END) / feed}), "front").notes)


def test_moments_without_units():
    moments = eq.derive(bed({"outlet": c.subs(z, END)}, k * (n * c - q)), "moments")
    values = {name: VALUES[name] for name in ("u", "k", "n", "length")}
    assert eq.evaluate(moments["variance"], values).iloc[0, 0] == pytest.approx(16)
