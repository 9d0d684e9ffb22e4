"""Choosing the scale of each variable, so that the most telling terms balance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import IntEnum, auto

import sympy

from eqmodels.algebra.signs import sign
from eqmodels.algebra.structure.balances import Balancer, Ratio, as_product
from eqmodels.algebra.structure.jets import Jet, jets_in
from eqmodels.algebra.structure.system import PLAIN, JetSystem, is_parameter, measure_of
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.symbols import Declaration


def reference(variable: Declaration, taken: Sequence[str] = ()) -> sympy.Symbol:
    """A new parameter for a scale that the equations leave open."""
    name = f"{variable.base_name}_scale"
    while name in taken:
        name += "_"
    return Declaration(
        "parameter",
        name,
        variable.unit,
        Domain.parse("positive"),
        variable.component,
        shared=variable.shared,
        known=True,
        description=f"any reference value of {variable.name}",
    ).symbol()


def choose_scales(
    system: JetSystem,
    references: Mapping[Declaration, sympy.Symbol],
    parameters: Sequence[sympy.Symbol],
) -> dict[sympy.Symbol, sympy.Expr]:
    """The value of each reference by which the system is scaled; one left open stays itself."""
    scales = {scale: scale for scale in references.values()}
    open_scales = {s: variable for variable, s in references.items() if variable.kind != "input"}
    values = [ratio.value for ratio in _ratios(system, [*parameters, *scales])]
    while choice := _next_balance(values, open_scales):
        scale, value = choice
        rule = {scale: _natural(value, open_scales.pop(scale))}
        scales = {symbol: as_product(s.xreplace(rule)) for symbol, s in scales.items()}
        values = [
            as_product(value.xreplace(rule)) if value.has(scale) else value for value in values
        ]
    return scales


def _ratios(system: JetSystem, constants: Sequence[sympy.Symbol]) -> list[Ratio]:
    """Every ratio that could be made 1, the most telling first."""
    found: list[Ratio] = []

    def record(ratio: Ratio) -> sympy.Expr:
        side = sign(ratio.value)
        absent = any(is_parameter(p) and p.declaration.default == 0 for p in ratio.value.atoms())
        if side and not absent:
            found.append(replace(ratio, value=side * ratio.value))
        return ratio.value if ratio.value.is_number else sympy.Dummy()

    balancer = Balancer(constants, (), record)
    for relation in system.relations:
        balancer.relation(relation)
        if relation.place:
            balancer.weigh_values(relation)
    found.sort(key=_balance_of)
    for output in system.outputs.values():
        balancer.split(output)
    return found


class _Balance(IntEnum):
    """What a ratio weighs, from the most telling choice of a scale to the least."""

    FEED = auto()  # a value against the feed
    CONDITION = auto()  # values in another boundary or initial condition
    DRIVING_FORCE = auto()  # two values of one kind, or a value against its capacity
    RESIDENCE = auto()  # accumulation against flow
    INSIDE_A_FUNCTION = auto()
    ALGEBRAIC = auto()  # other terms without derivatives
    DIFFUSION = auto()
    RATE = auto()
    BOUNDARY_FLUX = auto()


def _balance_of(ratio: Ratio) -> _Balance:
    term, lead, relation = ratio.term, ratio.lead, ratio.relation
    jets = jets_in(term.shape * lead.shape)
    is_fed = any(jet.variable.kind == "input" for jet in jets)
    if not (term.derivative or lead.derivative):
        return _balance_of_values(ratio, is_fed)
    if relation is None or relation.place is not None:
        return _Balance.BOUNDARY_FLUX
    if (lead.is_advection and term.is_accumulation) or (is_fed and lead.is_accumulation):
        states = {jet.variable for jet in jets if jet.variable.kind != "input"}
        return _Balance.RESIDENCE if len(states) == 1 else _Balance.RATE
    return _Balance.DIFFUSION if term.space_order() == 2 else _Balance.RATE


def _balance_of_values(ratio: Ratio, is_fed: bool) -> _Balance:
    values = [part.shape for part in (ratio.term, ratio.lead) if isinstance(part.shape, Jet)]
    are_alike = len({measure_of(jet.variable.symbol()) for jet in values}) < len(values)
    if are_alike and len(ratio.value.free_symbols) == 2:
        return _Balance.FEED if is_fed else _Balance.DRIVING_FORCE
    if ratio.relation is None:
        return _Balance.DRIVING_FORCE if _is_a_level(ratio) else _Balance.INSIDE_A_FUNCTION
    if ratio.relation.place is None:
        return _Balance.ALGEBRAIC
    return _Balance.FEED if is_fed else _Balance.CONDITION


def _is_a_level(ratio: Ratio) -> bool:
    """Whether a variable is set against a constant of its own kind, as in `q_max - q`."""
    above, below = ratio.value.as_numer_denom()
    is_pair = ratio.lead.shape == 1 and isinstance(ratio.term.shape, Jet)
    return is_pair and is_parameter(above) and is_parameter(below)


def _next_balance(
    values: Sequence[sympy.Expr], open_scales: Mapping[sympy.Symbol, Declaration]
) -> tuple[sympy.Symbol, sympy.Expr] | None:
    """The first ratio that settles one scale, else one that ties a scale to others."""

    def ties_several(value: sympy.Expr) -> bool:
        return len(value.free_symbols & open_scales.keys()) > 1

    for value in sorted(values, key=ties_several):
        for scale in reversed(list(open_scales)):
            if not value.has(scale):
                continue
            # If the ratio goes as a power of the scale, one value of the scale makes it 1.
            power = sympy.cancel(as_product(scale * value.diff(scale) / value))
            if power != 0 and not power.has(*open_scales):
                balancing = value.subs(scale, 1) ** (-1 / power)
                return scale, as_product(sympy.powdenest(balancing, force=True))
    return None


def _natural(scale: sympy.Expr, variable: Declaration) -> sympy.Expr:
    """A loading is measured by its capacity, rather than by that times a dimensionless number."""
    measure = measure_of(variable.symbol())
    own = [f for f in sympy.Mul.make_args(scale) if is_parameter(f) and measure_of(f) == measure]
    is_loading = variable.kind == "variable" and measure != PLAIN and not measure[0]
    return own[0] if is_loading and len(own) == 1 and scale.is_rational_function() else scale
