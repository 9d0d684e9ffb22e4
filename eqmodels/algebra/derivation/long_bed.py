"""From the exact solution of Bohart and Adams to the logistic curve and the service time."""

import sympy
from sympy import exp, log

from eqmodels.algebra.derivation.fields import inserted
from eqmodels.algebra.derivation.plug_flow import PlugFlow
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.worksheet import Worksheet, equal, equations
from eqmodels.symbolic.clauses import Range


def derive_long_bed(sheet: Worksheet, bed: PlugFlow, symbols: tuple[sympy.Symbol, ...]) -> None:
    """The logistic curve, the line of service time against depth, and the critical depth."""
    if bed.start[bed.c] != 0:
        return
    n, tau, big_x, big_y, _ = symbols
    system, t, z = bed.system, bed.system.t, bed.system.bed
    logistic, exact = 1 / (1 + exp(n - tau)), 1 / (1 + exp(n - tau) - exp(-tau))
    shortfall = 1 / (exp(n) + exp(tau))
    sheet.prove(
        f"Neglect 1 beside exp({n}). The logistic curve satisfies the equations exactly, but the "
        f"conditions only as {n} grows. It is too low by a fraction below exp(-{n}).",
        equations({big_x: logistic, big_y: logistic, sympy.Symbol("shortfall"): shortfall}),
        [
            1 - logistic / exact - shortfall,
            *_residuals(bed, logistic.xreplace({n: bed.units(z), tau: bed.rate * bed.contact(z)})),
        ],
        [f"a long bed: exp({n}) is far above 1"],
    )
    curve = 1 / (1 + exp(bed.units(z) - bed.rate * t))
    if bed.delay != 0:
        sheet.prove(
            f"Count time from the start. This solves the model without diff({bed.c}, {t}).",
            equal(big_x, curve),
            _residuals(bed, curve, holdup=False),
            ["the liquid's time in the bed is negligible"],
        )
    outlet = sheet.variable("relative_outlet")
    sheet.keep_formula(
        "logistic",
        "the outlet of a long bed",
        [equal(outlet, curve.subs(z, bed.outlet))],
        {"relative_outlet": outlet},
        [system.t],
    )
    _service_time(sheet, bed, curve)


def _residuals(bed: PlugFlow, curve: sympy.Expr, holdup: bool = True) -> list[sympy.Expr]:
    system, solution = bed.system, bed.solution(curve, curve)
    dropped = {} if holdup else {system.d(bed.c, system.t): sympy.S.Zero}
    return [inserted(system.restored(r.xreplace(dropped)), solution) for r in system.residuals]


def _service_time(sheet: Worksheet, bed: PlugFlow, curve: sympy.Expr) -> None:
    t, z = bed.system.t, bed.system.bed
    depth = sheet.variable("depth", z.declaration.unit, "positive")
    service = sheet.variable("service_time", t.declaration.unit)
    limit = sheet.constant("breakthrough_fraction", domain="(0, 1)", default=0.05, known=True)
    place = bed.inlet + depth * (1 if bed.inlet == z.declaration.extent[0] else -1)
    per_depth = readable(bed.units(place) / depth)
    line = readable(per_depth / bed.rate) * depth - log(1 / limit - 1) / bed.rate
    sheet.prove(
        "Solve for the time at which the outlet reaches a given fraction of the feed (BDST).",
        equal(service, line),
        [curve.xreplace({z: place, t: line}) - limit],
    )
    sheet.keep_formula(
        "bdst",
        "the service time against the depth of the bed",
        [equal(service, line)],
        {"service_time": service},
        [depth],
        [Range("The service time in seconds", service, lower=0)],
    )
    critical = sheet.variable("critical_depth", z.declaration.unit)
    value = log(1 / limit - 1) / per_depth
    sheet.prove(
        "The critical depth is that at which the service time is zero.",
        equal(critical, value),
        [line.xreplace({depth: value})],
    )
    sheet.keep_formula(
        "critical_depth",
        "the least depth that meets the limit at the start",
        [equal(critical, value)],
        {"critical_depth": critical},
    )
