"""The mean and the variance of a linear model's response, and what causes the variance."""

from itertools import combinations
from typing import NamedTuple

import sympy

from eqmodels.algebra.derivation.laplace_steps import state_responses
from eqmodels.algebra.derivation.plates import Flow, Moments, derive_plates, flow_in, moments_of
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import grouped
from eqmodels.algebra.derivation.units import is_rate, squared, unit_of
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.linear.fractions import coefficients, lowest_terms
from eqmodels.algebra.linear.kernels import Kernel, S, elementary, lowered, vanishes
from eqmodels.algebra.linear.series import scaled_limit
from eqmodels.algebra.linear.transfer import Response, TransferFunction, transfer_function
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Variable, join_name, split_name

_MOST_COUPLED = 3  # the determinants of more rates are too large to be worth their time


class _Curve(NamedTuple):
    output: str
    source: sympy.Expr | None
    response: Response


def derive_moments(sheet: Worksheet, model: Model) -> None:
    """The moments of the principal output, for each component that has one."""
    transfer = transfer_function(model)
    curves = _curves(transfer)
    label = "The margin of stability, negative if the response grows and has no moments,"
    ranges = [Range(label, margin, 0) for each in curves for margin in _margins(each.response)]
    what = "the response to a pulse" if curves[0].source else "the output's rate of change"
    what = f"the transform of {what}"
    state_responses(sheet, transfer, {each.output: each.response for each in curves}, what)
    flow = flow_in(sheet, model) if len(curves) == 1 else Flow()
    unit = sheet.time_unit
    found: dict[str, dict[str, sympy.Eq]] = {"mean": {}, "variance": {}, "recovery": {}}
    for curve in curves:
        moments = Moments(*map(flow.in_velocity, moments_of(curve.response)))
        parts = _parts(model, moments, flow)
        values = {
            "mean": (unit, _shown(moments.mean)),
            "variance": (squared(unit), sympy.Add(*map(_shown, parts.values()))),
        }
        if curve.source is not None and moments.area != 1:
            values["recovery"] = unit_of(elementary(moments.area)), _shown(moments.area)
        component = split_name(curve.output)[1] if len(curves) > 1 else None
        stated = {}
        for name, (own_unit, value) in values.items():
            symbol = Variable(join_name(sheet.name(name), component), own_unit, domain="real")
            stated[name] = found[name][join_name(name, component)] = equal(symbol, value)
        _prove(sheet, curve.response, stated, flow)
    descriptions = {
        "mean": "the mean time of the response",
        "variance": "its variance about that mean",
        "recovery": "its area, which is the output at rest over the input",
    }
    for name, definitions in found.items():
        if definitions:
            flow.keep(sheet, name, descriptions[name], definitions, ranges=ranges)
    if len(curves) == 1:
        _shares(sheet, parts, found["variance"]["variance"], flow)
        derive_plates(sheet, model, curves[0].output, moments, flow, stated)


def _margins(response: Response) -> list[sympy.Expr]:
    """What must be positive for a rational response to die away, unless the domains show it.

    They are the coefficients of each factor of its denominator, and Hurwitz's determinants.
    """
    fraction = lowest_terms(response.fraction)
    if fraction.has(Kernel):
        return []
    margins = []
    for factor in sympy.Mul.make_args(sympy.denom(fraction)):
        terms = coefficients(factor.as_base_exp()[0], [S])
        (degree,) = max(terms)
        monic = {degree - n: term / terms[degree,] for (n,), term in terms.items()}
        if degree not in monic:  # a pole at zero has a message of its own
            continue
        margins += [monic.get(n, sympy.S.Zero) for n in range(1, degree + 1)]
        for size in range(2, degree if degree <= _MOST_COUPLED else 0):
            rows = [[monic.get(2 * j - i + 1, 0) for j in range(size)] for i in range(size)]
            margins.append(sympy.Matrix(rows).det(method="berkowitz"))
    signs = {margin: sign(margin) for margin in map(lowest_terms, margins)}
    if any(margin == 0 or found == -1 for margin, found in signs.items()):
        raise NotDerivable("its response grows or oscillates for ever, so it has no moments.")
    return [margin for margin, found in signs.items() if found != 1]


def _shown(value: sympy.Expr) -> sympy.Expr:
    return elementary(grouped(value))


def _curves(transfer: TransferFunction) -> list[_Curve]:
    """Each component's principal output with the input that drives it, its own if it can."""
    outputs = list(transfer.model.outputs)
    curves = []
    for name in (k for k in outputs if split_name(k)[0] == split_name(outputs[0])[0]):
        inputs = sorted(transfer.model.inputs, key=lambda each: each.declaration.name)
        inputs.sort(key=lambda each: each.declaration.component != split_name(name)[1])
        driven = [_Curve(name, source, transfer.response(name, source)) for source in inputs]
        driven = [each for each in driven if each.response.fraction != 0]
        curves.append(driven[0] if driven else _Curve(name, None, transfer.rate_of_change(name)))
    if any(curve.response.fraction == 0 for curve in curves):
        raise NotDerivable(f"its output {outputs[0]!r} does not change.")
    return curves


def _prove(sheet: Worksheet, response: Response, stated: dict[str, sympy.Eq], flow: Flow) -> None:
    area, slope, half_curvature = (
        elementary(flow.in_velocity(response.series[n])) for n in range(3)
    )
    mean, variance = stated["mean"].rhs, stated["variance"].rhs
    residuals = [area * mean + slope, area * (variance + mean**2) - 2 * half_curvature]
    residuals += [stated["recovery"].rhs - area] if "recovery" in stated else []
    sheet.prove(
        "Expand G(s) around s = 0, as G(0)*(1 - mean*s + (variance + mean**2)*s**2/2).",
        sympy.Tuple(*stated.values(), *flow.definitions),
        residuals,
        ["the response dies away, so that its moments exist"],
    )


def _parts(model: Model, moments: Moments, flow: Flow) -> dict[str, sympy.Expr]:
    """The variance as a sum. A step's part is what goes when that step is made infinitely fast."""
    rates = [p for p in model.parameters if is_rate(p)]
    if not rates:  # without units, anything may be a rate that does not set the flow or the size
        carrying = sympy.Tuple(flow.speed, *(flow.z.declaration.extent if flow.z else ()))
        rates = [p for p in model.parameters if not carrying.has(p)]
    rates = [p for p in rates if moments.variance.has(p)]
    rates = sorted((p for p in rates if not p.declaration.known and p != flow.parameter), key=str)
    steps = [p for p in rates if not flow.dispersion.has(p)]
    left, parts = moments.variance, {}
    # Constants of sorption and desorption only speed a step up together.
    for group in [*combinations(steps, 1), *combinations(steps, 2)]:
        doubled = moments.mean.xreplace({p: 2 * p for p in group})
        if not all(map(left.has, group)) or not vanishes(doubled - moments.mean):
            continue
        rest = scaled_limit(left, group, +1)
        if rest is None:  # it may be a time rather than a rate
            rest = scaled_limit(left, group, -1)
        if rest is not None and not vanishes(left - rest):
            gone = [p for p in rates if left.has(p) and (p in group or not rest.has(p))]
            own = [p for p in gone if p in group or not moments.mean.has(p)]
            parts[_label(own)], left = lowered(left - rest), rest
    if left != 0 or not parts:
        spreading = [p for p in rates if flow.dispersion.has(p)]
        parts = {_label(spreading) or "mixing": left} | parts
    return parts


def _label(parameters: list[sympy.Symbol]) -> str:
    return "_and_".join(p.declaration.base_name for p in parameters)


def _shares(sheet: Worksheet, parts: dict[str, sympy.Expr], variance: sympy.Eq, flow: Flow) -> None:
    if variance.rhs == 0 or (len(parts) == 1 and flow.z is None):
        return
    shares = {
        name: equal(sheet.variable(f"share_of_{name}"), _shown(part) / variance.lhs)
        for name, part in parts.items()
    }
    total = sympy.Add(*(each.rhs for each in shares.values()))
    sheet.prove(
        "Each resistance's share of the variance is what goes when that step is made instant.",
        sympy.Tuple(*shares.values()),
        [total.xreplace({variance.lhs: variance.rhs}) - 1],
    )
    flow.keep(sheet, "shares", "each resistance's share of the variance", shares, [variance])
