"""Ideal adsorbed solution theory: a mixture's isotherm from those of its solutes alone."""

import re
from collections.abc import Mapping
from dataclasses import replace

import sympy

from eqmodels.library import catalogue
from eqmodels.library.rounding import magnitude
from eqmodels.library.symbols import condition, molar_c
from eqmodels.symbolic.components import expand
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.symbols import Variable, declared_in, redeclare, substitute, total
from eqmodels.symbolic.units import parse_unit

_trace = condition(
    "trace_loading", "mmol/g", r"\delta", "a negligible loading, to smooth c = 0", default=1e-12
)
_unit_partition = condition("unit_partition", "L/g", "K_r", "only a scale", default=1)
_spreading = Variable(
    "spreading", "mmol/g", domain="real", shared=True, latex=r"\psi", description="pressure over RT"
)
_level = Variable("level", "mmol/g", shared=True, latex="s", description="spreading, kept positive")
_alone = Variable("c_alone", "mmol/L", latex="c^0", description="spreads as much when alone")
_log_ratio = Variable(
    "log_ratio", domain="real", latex="u", description="logarithm of c_alone/level"
)
_share = Variable("share", "mmol/g", latex="a", description="mole fraction times spreading")
_size = Variable("size", "mmol/g", latex="A", description="share, kept positive")
_demand = Variable("demand", latex="n", description="level over the loading when alone")

# The trapezoidal rule in k/_DENSITY, after a substitution that makes both tails vanish quickly.
_NODE = sympy.Dummy("k", integer=True, dummy_index=0)
_DENSITY, _FIRST, _LAST = 12, -42, 72


def iast(isotherms: str | Isotherm | Mapping[str, str | Isotherm]) -> Isotherm:
    """The mixture of solutes that each follow an isotherm when alone.

    Ideal adsorbed solution theory counts moles. Give values on a molar basis, or each `molar_mass`
    that the table of solutes lacks.

    Parameters
    ----------
    isotherms : str, Isotherm or mapping
        One explicit isotherm for any components, or one for each, like `{"Pb": "langmuir",
        "Cd": "freundlich"}`.

    Returns
    -------
    Isotherm
        An implicit isotherm of the mixture.

    Raises
    ------
    ModelError
        If one is implicit, is a mixture's, or does not rise from zero.

    Examples
    --------
    >>> lib.iast({"Pb": "langmuir", "Cd": "sips"}).components
    ('Pb', 'Cd')
    """
    by_component = dict(isotherms) if isinstance(isotherms, Mapping) else {None: isotherms}
    if not by_component:
        raise ModelError("Give iast an isotherm, like iast('langmuir').")
    singles = {component: _single(each) for component, each in by_component.items()}
    amount = magnitude(molar_c, _trace / _unit_partition)
    # The offset gives the level a slope at the first guess, which is no spreading.
    level = sympy.sqrt((_spreading + _trace) ** 2 + (_trace / 1000) ** 2)
    equations = {
        "level": sympy.Eq(_level, level, evaluate=False),
        "share": sympy.Eq(_share, molar_c * _level / _alone, evaluate=False),
        "size": sympy.Eq(_size, amount * _level / _alone + _trace, evaluate=False),
    }
    for component, single in singles.items():
        for label, sides in _when_alone(single).items():
            pair = expand(sympy.Tuple(*sides), [component] if component else [])[component]
            label = f"{label}[{component}]" if component else label
            equations[label] = sympy.Eq(*pair, evaluate=False)
    equations["spreading"] = sympy.Eq(_spreading + _trace, total(_size), evaluate=False)
    listed = ", ".join(dict.fromkeys(single.name for single in singles.values()))
    mixture = Isotherm(
        _share * total(_size) / total(_size * _demand),
        equations,
        concentration=molar_c,
        name="iast",
        description=f"ideal adsorbed solution of solutes that follow {listed}",
        assumptions=["The sorbed solutes mix ideally", "All reach the same surface"],
        validity="loadings well above trace_loading; weak solutes need their isotherm far beyond c",
        citation="Radke and Prausnitz (1972), AIChE J. 18, 761 (equations not checked against it)",
    )
    return mixture if None in singles else mixture.for_components([*filter(None, singles)])


def _single(given: str | Isotherm) -> Isotherm:
    isotherm = catalogue.lookup(given) if isinstance(given, str) else given
    if not isinstance(isotherm, Isotherm):
        raise ModelError("iast takes isotherms, such as 'langmuir' or an eq.Isotherm.")
    is_mixture = isotherm.components or any(e.has(total) for e in isotherm.equations)
    if is_mixture or isotherm.explicit() is None:
        raise ModelError(f"iast needs explicit isotherms of one solute, unlike {isotherm.name}.")
    if not parse_unit(isotherm.independent[0].declaration.unit).solute_power:
        raise ModelError(f"iast counts moles. Declare {isotherm.name} in units such as mmol/L.")
    return isotherm


def _in_moles(parameter: sympy.Expr) -> sympy.Expr:
    """The parameter on a molar basis, where a default by mass has no meaning."""
    declared = parameter.declaration
    unit = re.sub(r"\b([munµμ])(g|eq)\b", r"\1mol", declared.unit.replace("ppm", "(mg/L)"))
    if unit == declared.unit or not parse_unit(declared.unit).solute_power:
        return parameter
    scale = 0.01 ** float(parse_unit(unit).solute_power)  # as for 100 g/mol
    typical = declared.typical and declared.typical * scale
    return redeclare(
        parameter,
        unit=unit,
        typical=typical,
        default=None if declared.default else declared.default,
    )


def _when_alone(isotherm: Isotherm) -> dict[str, tuple[sympy.Expr, sympy.Expr]]:
    """The equations for one solute's concentration and loading at the mixture's spreading."""
    c = replace(_alone.declaration, domain=_trace.declaration.domain).symbol()
    changes = {p: _in_moles(p) for p in isotherm.parameters} | {isotherm.independent[0]: c}
    loading = substitute((isotherm.explicit() or {})["loading"], changes)
    _check_origin(loading, c, isotherm.name)
    terms = [_integral(term, c) for term in sympy.Add.make_args(loading)]
    equations = {"loading alone": (_demand, _level / loading)}
    if len(terms) == 1 and terms[0][1] is not None:
        equations["concentration alone"] = (c, terms[0][1])
    else:
        equations["concentration alone"] = (c, _level * sympy.exp(_log_ratio) / _unit_partition)
        spreading = sum(integral for integral, _ in terms)
        equations["spreading alone"] = (sympy.log(spreading / _level), sympy.S.Zero)
    return {k: tuple(x.xreplace({c: _alone}) for x in sides) for k, sides in equations.items()}


def _check_origin(loading: sympy.Expr, c: sympy.Symbol, name: str) -> None:
    """The spreading pressure is the integral of loading/c from zero, which must exist."""
    values = {x: sympy.Float(x.declaration.typical or 1) for x in declared_in([loading]) if x != c}
    curve = loading.xreplace(values)
    low, lower = (curve.xreplace({c: sympy.Float(x)}).evalf() for x in ("1e-30", "1e-300"))
    if not (low.is_real and lower.is_real and 0 <= lower <= low / 2):
        raise ModelError(
            f"{name} does not rise from zero at c = 0, so it has no spreading pressure. Give "
            "iast an isotherm that does, such as 'langmuir' or 'sips'."
        )


def _integral(term: sympy.Expr, c: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr | None]:
    """The integral of `term/c` from zero, and the c at which it reaches the level, if explicit."""
    if power := _power_law(term, c):
        return term / power, _solved(term, c, _level * power)
    above, below = sympy.fraction(term)
    constant, rest = below.as_independent(c, as_Add=True)
    power = _power_law(rest, c)
    if constant != 0 and power and not (ratio := above / rest).has(c):
        capacity, growth = ratio / power, rest / constant
        inverse = _solved(growth, c, sympy.exp(_level / capacity) - 1)
        return capacity * sympy.log(1 + growth), inverse
    s = _NODE / _DENSITY
    depth = sympy.exp(s - sympy.exp(-s))
    summand = term.xreplace({c: c * sympy.exp(-depth)}) * depth * (1 + sympy.exp(-s)) / _DENSITY
    return sympy.Sum(summand, (_NODE, _FIRST, _LAST)), None


def _power_law(term: sympy.Expr, c: sympy.Symbol) -> sympy.Expr | None:
    """The exponent, if the term is a constant times a power of a multiple of c."""
    base, exponent = term.as_independent(c, as_Add=False)[1].as_base_exp()
    return exponent if base.has(c) and not (base / c).has(c) and not exponent.has(c) else None


def _solved(term: sympy.Expr, c: sympy.Symbol, value: sympy.Expr) -> sympy.Expr:
    """The c at which a power law has that value. What is raised to a power stays dimensionless."""
    factor, power = term.as_independent(c, as_Add=False)
    base, exponent = power.as_base_exp()
    return (value / factor) ** (1 / exponent) * c / base
