"""Crank's series: diffusion into slabs, cylinders or spheres from a bath, with or without a film.

With `x = s R^2/D`, and `phi` the slope of the profile at the surface over its value there, the
uptake F has `s*F(s) = m*(1 + depletion)*phi / (x + phi*(resistance*x + m*depletion))`. Here m is 1,
2 or 3 for the three shapes. A model is recognised by this transform, however it is written.
"""

from typing import NamedTuple

import sympy

from eqmodels.algebra.derivation.laplace_steps import state_responses
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import grouped
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.worksheet import Worksheet, equal, equations
from eqmodels.algebra.linear.fractions import coefficients
from eqmodels.algebra.linear.kernels import Kernel, Radial, S, lowered
from eqmodels.algebra.linear.transfer import TransferFunction
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.crank import crank_film, crank_finite_bath, crank_infinite_bath, crank_uptake

_X, _PHI = sympy.Dummy("x", positive=True), sympy.Dummy("phi", positive=True)


class _Bath(NamedTuple):
    dimensions: int
    time: sympy.Expr  # R^2/D
    depletion: sympy.Expr  # what the particles hold at rest, over what the bath does
    resistance: sympy.Expr  # one over the Biot number

    def transform(self) -> sympy.Expr:
        m, _, depletion, resistance = self
        return m * (1 + depletion) * _PHI / (_X + _PHI * (resistance * _X + m * depletion))

    def uptake(self, tau: sympy.Expr) -> sympy.Expr:
        m, _, depletion, resistance = self
        if m != 3 or (depletion != 0 and resistance != 0):
            return crank_uptake(tau, grouped(depletion), grouped(resistance), m)
        if depletion != 0:
            return crank_finite_bath(tau, grouped(1 / depletion))
        return (
            crank_infinite_bath(tau)
            if resistance == 0
            else crank_film(tau, grouped(1 / resistance))
        )


def derive_uptake(sheet: Worksheet, system: FlatSystem, transfer: TransferFunction) -> None:
    """Each output that moves in proportion to the uptake."""
    responses = {name: transfer.response(name) for name in system.model.outputs}
    bath = _recognised(next(iter(responses.values())).fraction)
    uptake = sheet.variable("uptake")
    values, residuals = {}, []
    for name, response in responses.items():
        fraction = _in_phi(response.fraction, bath.dimensions, bath.time)
        if (line := _line(fraction, bath)) is not None:
            values[name] = grouped(line[0]) + grouped(line[1]) * uptake
            residuals.append(fraction - values[name].xreplace({uptake: bath.transform()}))
    state_responses(
        sheet, transfer, {k: responses[k] for k in values}, "s times an output's transform"
    )
    tau = system.t / grouped(bath.time)
    definition = equal(uptake, bath.uptake(tau))
    sheet.prove(
        "Each is a constant, plus a multiple of the transform of Crank's fractional uptake.",
        sympy.Tuple(*equations({sympy.Symbol(k): v for k, v in values.items()}), definition),
        residuals,
    )
    _state_series(sheet, bath, uptake, tau)
    sheet.keep_outputs("exact", "Crank's series", system.model, values, [definition])


def _in_phi(fraction: sympy.Expr, dimensions: int, time: sympy.Expr) -> sympy.Expr:
    """The fraction in x and phi. Only the ratio of its two radial functions counts."""
    orders = {
        1: {sympy.S.Half: 1, 3 * sympy.S.Half: _PHI / _X},
        2: {1: 1, 2: 2 * _PHI / _X},
        3: {sympy.S.Half: _PHI + 1, 3 * sympy.S.Half: 1},
    }[dimensions]
    scale = sympy.Dummy()  # which stays, and is refused, if more than the ratio counts
    rule = {Radial(b, time * S): scale * value for b, value in orders.items()}
    if dimensions == 1:  # a sheet that is open on both faces is twice as thick as its slab
        rule[Radial(sympy.S.Half, 4 * time * S)] = (_X + _PHI**2) / (_X - _PHI**2)
        rule[Radial(3 * sympy.S.Half, 4 * time * S)] = _PHI / (_X - _PHI**2)
    return lowered(fraction.xreplace(rule | {S: _X / time}))


def _recognised(fraction: sympy.Expr) -> _Bath:
    times = {lowered(kernel.args[1] / S) for kernel in fraction.atoms(Radial)}
    whole = times.pop()
    readings = [(3, whole), (2, whole), (1, whole), (1, whole / 4)]
    for dimensions, time in readings if not times and not whole.has(S) else ():
        found = _in_phi(fraction, dimensions, time)
        if found.has(Kernel):
            continue
        below = sympy.denom(found).as_independent(_PHI, as_Add=False)[1]
        terms = coefficients(below, [_X, _PHI]) if below != 1 else {(1, 0): sympy.S.One}
        if (1, 0) not in terms:
            continue
        depletion, resistance = (lowered(terms.get(k, 0) / terms[1, 0]) for k in ((0, 1), (1, 1)))
        bath = _Bath(dimensions, time, lowered(depletion / dimensions), resistance)
        if all(each == 0 or sign(each) == 1 for each in bath[1:]) and _line(found, bath):
            return bath
    raise NotDerivable("it is not diffusion into one kind of particle from a closed bath.")


def _line(fraction: sympy.Expr, bath: _Bath) -> tuple[sympy.Expr, sympy.Expr] | None:
    """An output's value at the start and its whole change, if it follows the uptake."""
    span = lowered(fraction.diff(_PHI) / bath.transform().diff(_PHI))
    first = lowered(fraction - span * bath.transform())
    return None if sympy.Tuple(first, span).has(sympy.Dummy, Kernel) else (first, span)


def _state_series(sheet: Worksheet, bath: _Bath, uptake: sympy.Expr, tau: sympy.Expr) -> None:
    m, _, depletion, resistance = bath
    n, beta = sympy.Symbol(sheet.name("n")), sympy.Symbol(sheet.name("beta_n"), positive=True)
    w = grouped(m * depletion) - grouped(resistance) * beta**2
    amplitude = 2 * m * (1 + depletion) / (2 * m * depletion + w**2 + (m - 2) * w + beta**2)
    mode = {1: sympy.cos(beta), 2: sympy.besselj(0, beta), 3: sympy.sin(beta) / beta}[m]
    series = 1 - sympy.Sum(amplitude * sympy.exp(-(beta**2) * tau), (n, 1, sympy.oo))
    # Diffusion gives 1/phi this slope, and at a pole of the transform 1/phi is w/beta**2.
    y = sympy.Dummy()
    y_slope = (1 + (m - 2) * y - _X * y**2) / (2 * _X)
    inverse = lowered(_X / bath.transform().xreplace({_PHI: 1 / y}))
    residue = 1 / (inverse.diff(_X) + inverse.diff(y) * y_slope)
    sheet.prove(
        f"The residues of that transform give the series, over the positive roots {beta}.",
        sympy.Tuple(equal(uptake, series), equal(beta * mode, w * mode.diff(beta))),
        [amplitude + residue.xreplace({_X: -(beta**2), y: w / beta**2})],
    )
