"""Parameters, coordinates, variables and inputs: SymPy atoms that carry a `Declaration`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, Literal

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.traversal import REMEMBERED_PARTS, atoms_in, replaced
from eqmodels.symbolic.units import parse_quantity, parse_unit

Kind = Literal["parameter", "coordinate", "variable", "input"]


@dataclass(frozen=True)
class Declaration:
    """All that is known of a symbol. Equal declarations make equal symbols."""

    kind: Kind
    base_name: str
    unit: str
    domain: Domain
    component: str | None = None
    shared: bool = False
    known: bool = False
    default: float | None = None
    typical: float | None = None
    over: tuple[sympy.Symbol, ...] = ()
    extent: tuple[sympy.Expr, sympy.Expr] | None = None
    latex: str = ""
    description: str = ""

    @property
    def name(self) -> str:
        """The full name, such as `q_max[Pb]`."""
        return join_name(self.base_name, self.component)

    def symbol(self) -> sympy.Expr:
        """The atom that stands for this declaration in equations."""
        return _atom(self)


@lru_cache(maxsize=REMEMBERED_PARTS)
def _atom(declared: Declaration) -> sympy.Expr:
    """One object for equal declarations. SymPy is slow to make atoms and to compare copies."""
    if declared.over:
        return sympy.Function(declared.name, real=True, declaration=declared)(*declared.over)
    return _declared_symbol(declared)


class _Declared(sympy.Symbol):
    __slots__ = ("declaration", "identity")

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.identity)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _declared_symbol, (self.declaration,)


def _declared_symbol(declared: Declaration) -> sympy.Symbol:
    # A variable may dip below its domain while it is solved for, so SymPy must assume nothing.
    domain = _counted_from_zero(declared)
    solved_for = declared.kind == "variable" and 0 in domain
    assumptions = {"real": True} if solved_for else domain.assumptions()
    symbol = sympy.Symbol.__xnew__(_Declared, declared.name, **assumptions)
    symbol.declaration = declared
    # A declaration prints the symbols of its extent by name alone, which does not tell them apart.
    ends = [x.identity for end in declared.extent or () for x in end.free_symbols if kind_of(x)]
    symbol.identity = repr((declared, sorted(ends)))
    return symbol


def _counted_from_zero(declared: Declaration) -> Domain:
    """A symbol stands for its SI value, so the sign of a temperature is that in kelvin."""
    if "deg" not in declared.unit and "°" not in declared.unit:
        return declared.domain
    unit, domain = parse_unit(declared.unit), declared.domain
    shift = round(unit.offset / unit.scale, 9)
    return replace(domain, lower=domain.lower + shift, upper=domain.upper + shift)


def _declare(kind: Kind, name: str, unit: str, domain: str, **details: Any) -> sympy.Expr:
    if not isinstance(name, str) or not isinstance(unit, str):
        raise ModelError(f"A symbol takes its name and unit as text, not {name!r} and {unit!r}.")
    base_name, component = split_name(name)
    if not base_name.isidentifier():
        raise ModelError(f"{name!r} cannot name a symbol. Use letters, digits and underscores.")
    meaning, allowed = parse_unit(unit), Domain.parse(domain)
    if meaning.offset and domain in ("positive", "nonnegative"):  # -10 degC is a positive 263 K
        allowed = replace(allowed, lower=round(-meaning.offset / meaning.scale, 9))
    for role in ("default", "typical"):
        if details.get(role) is not None:
            given = parse_quantity(details[role])
            details[role] = given.to(unit) if given.unit else given.value
            if details[role] not in allowed:
                word = "guess" if kind == "variable" else role
                raise ModelError(f"The {word} of {name}, {given}, is not in its domain: {allowed}.")
    return Declaration(kind, base_name, unit, allowed, component, **details).symbol()


def Parameter(
    name: str,
    unit: str = "",
    *,
    domain: str = "positive",
    default: float | str | None = None,
    typical: float | str | None = None,
    known: bool = False,
    shared: bool = False,
    latex: str = "",
    description: str = "",
) -> sympy.Symbol:
    """A constant of a model.

    Parameters
    ----------
    name : str
        Letters, digits and underscores. `q_max[Pb]` names one of a component.
    unit : str
        Such as "mg/L"; empty for a plain number. Values may come in any unit of its dimension.
        A difference of temperatures is in "K" or "delta_degC".
    domain : str
        "positive", "nonnegative", "real" or an interval such as "(0, 1]", in `unit`. A positive
        temperature is one above absolute zero.
    default : float or str, optional
        The value where none is given, in `unit` or with its own.
    typical : float or str, optional
        Where a fit first looks.
    known : bool
        Whether it is an operating condition, such as the flow, and not a property to estimate.
    shared : bool
        Whether there is one for all components.
    latex, description : str
        How it is printed, and what it is.

    Returns
    -------
    Symbol
        For use in SymPy expressions.

    Raises
    ------
    InputError
        If the name, the unit or the domain cannot be read, or a value is outside the domain.

    Examples
    --------
    >>> q_max = eq.Parameter("q_max", "mg/g", typical=50)
    >>> q_max.declaration.unit
    'mg/g'
    """
    return _declare(
        "parameter",
        name,
        unit,
        domain,
        default=default,
        typical=typical,
        known=known,
        shared=shared,
        latex=latex,
        description=description,
    )


def Coordinate(
    name: str, unit: str = "", *, start: Any = 0, end: Any = None, latex: str = ""
) -> sympy.Symbol:
    """A position from `start` to `end`. Without an end, it is time.

    Parameters
    ----------
    name, unit : str
        As for `Parameter`.
    start, end : number or Expr
        The ends, which may be parameters. Time starts at 0.
    latex : str
        How it is printed.

    Returns
    -------
    Symbol
        What variables are declared over, and differentiated by.

    Raises
    ------
    ModelError
        If time is given a start.

    Examples
    --------
    >>> z = eq.Coordinate("z", "cm", end=eq.Parameter("length", "cm"))
    >>> z.declaration.extent
    (0, length)
    """
    if end is None and start != 0:
        raise ModelError(f"Time starts at 0. To make {name} a position, give it an end.")
    extent = None if end is None else (as_expression(start), as_expression(end))
    domain = "positive" if extent is None or extent[0].is_nonnegative else "real"
    return _declare("coordinate", name, unit, domain, extent=extent, shared=True, latex=latex)


def Variable(
    name: str,
    unit: str = "",
    over: Any = (),
    *,
    domain: str = "nonnegative",
    shared: bool = False,
    latex: str = "",
    description: str = "",
    guess: float | str | None = None,
) -> sympy.Expr:
    """A quantity that varies.

    Parameters
    ----------
    name : str
        Letters, digits and underscores. `q_max[Pb]` names one of a component.
    unit : str
        Such as "mg/L"; empty for a plain number. Values may come in any unit of its dimension.
        A difference of temperatures is in "K" or "delta_degC".
    over : Symbol or tuple
        Its coordinates: time first, then the bed, then the particle. With none, it is the
        argument or the result of a formula.
    domain : str
        "positive", "nonnegative", "real" or an interval such as "(0, 1]", in `unit`. A positive
        temperature is one above absolute zero.
    shared : bool
        Whether there is one for all components.
    latex, description : str
        How it is printed, and what it is.
    guess : float or str, optional
        Where the search for an algebraic unknown starts, and so which root is found. In `unit`,
        or with its own.

    Returns
    -------
    Expr
        A function of its coordinates, so that `c.diff(t)` and `c.subs(z, 0)` work.

    Raises
    ------
    InputError
        If the name, the unit or the domain cannot be read, or a value is outside the domain.

    Examples
    --------
    >>> t = eq.Coordinate("t", "min")
    >>> eq.Variable("c", "mg/L", t).diff(t)
    Derivative(c(t), t)
    """
    coordinates = _coordinates(name, over)
    details = {"typical": guess, "shared": shared, "latex": latex, "description": description}
    return _declare("variable", name, unit, domain, over=coordinates, **details)


def Input(
    name: str,
    unit: str,
    over: sympy.Symbol,
    *,
    domain: str = "nonnegative",
    default: float | str | None = None,
    shared: bool = False,
    latex: str = "",
    description: str = "",
) -> sympy.Expr:
    """A given function of time, such as the feed: a constant, a `Series`, or set by each `Step`.

    Parameters
    ----------
    name : str
        Letters, digits and underscores. `q_max[Pb]` names one of a component.
    unit : str
        Such as "mg/L"; empty for a plain number. Values may come in any unit of its dimension.
        A difference of temperatures is in "K" or "delta_degC".
    over : Symbol
        The time coordinate.
    domain : str
        "positive", "nonnegative", "real" or an interval such as "(0, 1]", in `unit`. A positive
        temperature is one above absolute zero.
    default : float or str, optional
        The value where none is given.
    shared : bool
        Whether there is one for all components.
    latex, description : str
        How it is printed, and what it is.

    Returns
    -------
    Expr
        A function of time.

    Raises
    ------
    ModelError
        If it is over anything but time.

    Examples
    --------
    >>> eq.Input("feed", "mg/L", eq.Coordinate("t", "min"))
    feed(t)
    """
    coordinates = _coordinates(name, over)
    if len(coordinates) != 1 or not is_time(coordinates[0]):
        raise ModelError(f"The input {name} must be over time alone.")
    details = {"default": default, "shared": shared, "latex": latex, "description": description}
    return _declare("input", name, unit, domain, over=coordinates, known=True, **details)


def _coordinates(name: str, over: Any) -> tuple[sympy.Symbol, ...]:
    coordinates = tuple(over) if isinstance(over, list | tuple) else (over,)
    for coordinate in coordinates:
        if kind_of(coordinate) != "coordinate":
            raise ModelError(f"{name} is over {coordinate!r}; declare that with eq.Coordinate.")
    return tuple(sorted(coordinates, key=lambda coordinate: not is_time(coordinate)))


class total(sympy.Function):
    """The sum of an expression over all components.

    Parameters
    ----------
    args : Expr
        One expression, written for any component.

    Examples
    --------
    >>> c, b = eq.Variable("c", "mg/L"), eq.Parameter("b", "L/mg")
    >>> mixture = eq.Isotherm(eq.Parameter("q_max", "mg/g") * b * c / (1 + eq.total(b * c)))
    >>> "b[A]*c[A] + b[B]*c[B]" in str(mixture.for_components(["A", "B"]))
    True
    """

    nargs = 1
    is_real = True


def declaration(atom: Any) -> Declaration:
    """The declaration of a symbol, or of a variable at any point, such as `c(t, 0)`."""
    if kind_of(atom) is None:
        raise ModelError(
            f"{atom} has no unit or role. Declare it with eq.Parameter, eq.Variable, "
            "eq.Coordinate or eq.Input, not with SymPy."
        )
    return atom.declaration


def kind_of(atom: Any) -> Kind | None:
    """The role of a declared atom; None for anything else."""
    declared = getattr(atom, "declaration", None)
    return declared.kind if isinstance(declared, Declaration) else None


def is_time(atom: Any) -> bool:
    """Whether this is a coordinate without an end."""
    return kind_of(atom) == "coordinate" and atom.declaration.extent is None


def redeclare(atom: sympy.Expr, **changes: Any) -> sympy.Expr:
    """The atom with fields of its declaration changed, such as `component` or `over`."""
    return replace(declaration(atom), **changes).symbol()


def with_guess(variable: sympy.Expr, guess: float | str) -> sympy.Expr:
    """The variable with a starting guess, as `Variable` takes it."""
    declared = declaration(variable)
    checked = Variable(declared.name, declared.unit, domain=str(declared.domain), guess=guess)
    return redeclare(variable, typical=checked.declaration.typical)


def declared_in(expressions: Iterable[sympy.Basic]) -> list[sympy.Expr]:
    """Every declared atom, in order of first use; a variable comes over its own coordinates."""
    return list(dict.fromkeys(x for expression in expressions for x in _declared_in(expression)))


@lru_cache(maxsize=REMEMBERED_PARTS)
def _declared_in(node: sympy.Basic) -> tuple[sympy.Expr, ...]:
    if isinstance(node, sympy.Symbol | AppliedUndef) and not isinstance(node, sympy.Dummy):
        declared = declaration(node)
        parts = (*declared.over, *(declared.extent or ()), *node.args)
        return tuple(dict.fromkeys([declared.symbol(), *declared_in(parts)]))
    return tuple(declared_in(node.args))


def substitute(expression: sympy.Basic, changes: dict[sympy.Expr, Any]) -> sympy.Basic:
    """Replace declared atoms. A variable is replaced at every point, so `c(t, 0)` follows `c`."""
    values = {old: as_expression(new) for old, new in changes.items()}
    by_function = {old.func: new for old, new in values.items() if not old.is_Symbol}
    rule = {old: new for old, new in values.items() if old.is_Symbol}
    if any(x in rule for d in atoms_in(expression, sympy.Derivative) for x in d.variables):
        expression = with_explicit_points(expression)
    for applied in atoms_in(expression, AppliedUndef):
        if (new := by_function.get(applied.func)) is not None:
            pairs = zip(applied.declaration.over, applied.args, strict=True)
            points = {x.xreplace(rule): at.xreplace(rule) for x, at in pairs if x != at}
            rule[applied] = new.subs(points) if points else new
    return replaced(expression, rule)


def with_explicit_points(expression: sympy.Basic) -> sympy.Basic:
    """SymPy writes a slope at z = L as a derivative by L. This writes it as a `Subs`."""

    def explicit(slope: sympy.Derivative) -> sympy.Expr:
        pairs = zip(slope.expr.declaration.over, slope.expr.args, strict=True)
        back = {point: x for x, point in pairs if point != x and point in slope.variables}
        if not back:
            return slope
        return sympy.Subs(slope.xreplace(back), tuple(back.values()), tuple(back))

    slopes = [d for d in atoms_in(expression, sympy.Derivative) if kind_of(d.expr)]
    return replaced(expression, {slope: explicit(slope) for slope in slopes})


@lru_cache(maxsize=4096)
def split_name(name: str) -> tuple[str, str | None]:
    """`q_max[Pb]` as `("q_max", "Pb")`."""
    match = re.fullmatch(r"([^\[\]]+)\[([^\[\]]+)\]", name)
    return (match[1], match[2]) if match else (name, None)


def join_name(base_name: str, component: str | None) -> str:
    """The reverse of `split_name`."""
    return base_name if component is None else f"{base_name}[{component}]"


def as_expression(value: Any) -> sympy.Expr:
    """A number or an expression as SymPy's. Text is refused: SymPy would run it as code."""
    if isinstance(value, sympy.Basic):
        return value
    if isinstance(value, Real):
        return (
            sympy.Integer(int(value)) if isinstance(value, Integral) else sympy.Float(float(value))
        )
    raise ModelError(f"Expected a number or a SymPy expression, but got {value!r}.")
