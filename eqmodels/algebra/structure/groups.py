"""Naming dimensionless groups by the terms that they weigh against each other."""

from collections.abc import Collection, Mapping
from itertools import count

import sympy

from eqmodels.algebra.signs import sign
from eqmodels.algebra.structure.balances import Ratio, as_product
from eqmodels.algebra.structure.jets import Jet, jets_in
from eqmodels.symbolic.symbols import Parameter, is_time, join_name

# In the order in which they are named: a later one may be written in terms of earlier ones.
_ROLES = {
    "Pe": (r"\mathrm{Pe}", "Peclet number: flow over dispersion"),
    "eta": (r"\eta", "rate of diffusion, on the scale of time"),
    "Bi": (r"\mathrm{Bi}", "Biot number: transfer across the surface over diffusion within"),
    "zeta": (r"\zeta", "transfer units: exchange with another phase over flow"),
    "capacity_ratio": (r"\Lambda", "what one phase holds over what another does"),
    "Da": (r"\mathrm{Da}", "Damkohler number: a rate, on the scale of time"),
    "Pi": ("", "dimensionless group"),
}
_CUSTOMARY = ("Pe", "eta", "Bi", "zeta")


def role_of(ratio: Ratio) -> str:
    """The customary name of a ratio, from the form of its two terms."""
    term, lead, relation = ratio.term, ratio.lead, ratio.relation
    if relation is None or lead.derivative is None:
        return "Pi"
    if relation.place is not None and not lead.is_accumulation:
        return "Pi" if term.derivative or is_time(relation.place[0]) else "Bi"
    if term.is_accumulation:
        return "capacity_ratio"
    if term.space_order() == 2:
        return "Pe" if lead.is_advection else "eta"
    if term.derivative is not None and term.space_order():
        return "Pi"
    jets = jets_in(term.shape)
    is_linear = not any(term.shape.diff(jet).has(Jet) for jet in jets)
    exchanges = any(jet.variable != lead.derivative.variable for jet in jets)
    return "zeta" if lead.is_advection and is_linear and exchanges else "Da"


class Groups:
    """Collects ratios, and then writes them all in few named groups."""

    def __init__(
        self,
        scales: Mapping[sympy.Symbol, sympy.Expr],
        plain: Collection[sympy.Symbol],
        taken: Collection[str],
    ) -> None:
        self._scales = scales
        self._kept: dict[sympy.Symbol, sympy.Expr] = {}
        self.definitions: dict[sympy.Symbol, sympy.Expr] = {}
        self._plain, self._taken = set(plain), set(taken)
        self._wanted: dict[sympy.Expr, tuple[sympy.Dummy, str]] = {}

    def placeholder(self, ratio: Ratio) -> sympy.Expr:
        """What stands for a ratio until `name_all`. Dimensionless parameters stay themselves."""
        value = as_product(ratio.value.xreplace(self._scales))
        if value.free_symbols <= self._plain and (ratio.relation or len(value.free_symbols) < 2):
            self._kept |= {p: p for p in sorted(value.free_symbols, key=str)}
            return value
        side = sign(value) or (-1 if value.could_extract_minus_sign() else 1)
        value, role = side * value, role_of(ratio)
        symbol, earlier = self._wanted.get(value, (sympy.Dummy(real=True), role))
        self._wanted[value] = symbol, min(role, earlier, key=list(_ROLES).index)
        return side * symbol

    def name_all(self) -> dict[sympy.Dummy, sympy.Expr]:
        """Each placeholder in terms of the groups."""

        def turn(value: sympy.Expr) -> tuple[int, int]:
            return list(_ROLES).index(self._wanted[value][1]), len(value.free_symbols)

        return {
            self._wanted[value][0]: self._express(value, self._wanted[value][1])
            for value in sorted(self._wanted, key=turn)
        }

    def _express(self, value: sympy.Expr, role: str) -> sympy.Expr:
        power = sympy.powsimp(value, combine="base", force=True)
        if power.is_Pow and not power.exp.is_number and power.exp.free_symbols <= self._plain:
            return self._express(as_product(power.base), role) ** power.exp
        # A customary group is a power of one other at most. The rest may be products of several.
        choices = [{group: meaning} for group, meaning in self.definitions.items()]
        if role not in _CUSTOMARY:
            choices.append(self.definitions | self._kept)
        for known in choices:
            if (product := self._product(value, known)) is not None:
                return product
        if value.free_symbols <= self._plain:
            return value
        if role == "Pe":
            return 1 / self._new(as_product(1 / value), role)
        return self._new(value, role)

    def _product(
        self, value: sympy.Expr, known: Mapping[sympy.Symbol, sympy.Expr]
    ) -> sympy.Expr | None:
        """The value as a number times powers of known groups, if it is that."""
        rows = [_exponents(each) for each in (*known.values(), value)]
        bases = list({base: None for row in rows for base in row})
        matrix = sympy.Matrix(len(bases), len(rows), lambda i, j: rows[j].get(bases[i], 0))
        reduced, pivots = matrix.rref()
        if len(known) in pivots:
            return None
        powers = {list(known)[j]: reduced[i, -1] for i, j in enumerate(pivots)}
        rest = as_product(value / sympy.Mul(*(known[group] ** n for group, n in powers.items())))
        if not rest.is_number or not all(n.is_Integer for n in powers.values()):
            return None
        return rest * sympy.Mul(*(group**n for group, n in powers.items()))

    def _new(self, value: sympy.Expr, role: str) -> sympy.Symbol:
        declared = [parameter.declaration for parameter in value.free_symbols]
        components = {each.component for each in declared} - {None}
        component = components.pop() if len(components) == 1 else None
        names = (f"{role}_{n}" if n > 1 or role == "Pi" else role for n in count(1))
        name = next(name for name in names if self._is_free(name, component))
        may_vanish = any(
            0 in p.declaration.domain and value.subs(p, 0) == 0 for p in value.free_symbols
        )
        latex, description = _ROLES[role]
        domain = "nonnegative" if may_vanish else "positive"
        group = Parameter(
            join_name(name, component),
            domain=domain if sign(value) == 1 else "real",
            known=all(each.known for each in declared),
            shared=all(each.shared for each in declared),
            latex=latex if name == role else "",
            description=description,
        )
        self.definitions[group] = value
        return group

    def _is_free(self, base_name: str, component: str | None) -> bool:
        namesakes = [
            g.declaration for g in self.definitions if g.declaration.base_name == base_name
        ]
        apart = all(component and each.component not in (None, component) for each in namesakes)
        return apart and base_name not in self._taken


def _exponents(value: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
    """The power of each factor; a symbolic power is a factor of its own."""
    found: dict[sympy.Expr, sympy.Expr] = {}
    for factor in sympy.Mul.make_args(value):
        base, exponent = factor.as_base_exp()
        for part in sympy.Add.make_args(exponent.expand()):
            power, rest = part.as_coeff_Mul()
            if not (base**rest).is_number:
                found[base**rest] = found.get(base**rest, 0) + power
    return found
