"""A two-region model of a soil column, written from nothing and fitted to a tritium pulse.

Run as `python examples/tritium.py effluent.csv`, with pore volumes and c/c0 in two columns.
The conditions are those of van Genuchten's 1974 experiment, CXTFIT's example 7-9a.
"""

import sys

from sympy import Eq

import eqmodels as eq

T, Z = eq.Coordinate("T"), eq.Coordinate("Z", end=1)
c1, c2 = eq.Variable("c1", over=(T, Z)), eq.Variable("c2", over=(T, Z))
feed = eq.Input("feed", "", T)
beta, omega = eq.Parameter("beta", domain="(0, 1)"), eq.Parameter("omega")
peclet = eq.Parameter("v", "cm/day") * eq.Parameter("L", "cm") / eq.Parameter("D", "cm^2/day")

model = eq.Model(
    [
        Eq(beta * c1.diff(T), c1.diff(Z, 2) / peclet - c1.diff(Z) - omega * (c1 - c2)),
        Eq((1 - beta) * c2.diff(T), omega * (c1 - c2)),
    ],
    [
        eq.at(T, 0, Eq(c1, 0)),
        eq.at(T, 0, Eq(c2, 0)),
        eq.at(Z, 0, Eq(c1 - c1.diff(Z) / peclet, feed)),
        eq.at(Z, 1, Eq(c1.diff(Z), 0)),
    ],
    {"outlet": c1.subs(Z, 1)},
)
run = eq.read(sys.argv[1], columns={"T": 1, "outlet": 2})
pulse = eq.Series([3.102, 3.102], [1, 0])
known = {"v": "37.5 cm/day", "L": "30 cm", "feed": pulse}
fit = eq.fit(model, run, known)
print(fit.summary())
