"""A measured table as a smooth function that rises and falls only where the table does."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import sympy

from eqmodels.symbolic import limits
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.symbols import Parameter, as_expression
from eqmodels.symbolic.units import parse_quantity, parse_unit

Column = tuple[Sequence[float], str]
Piece = tuple[float, list[float]]  # where it is centred, and its coefficients by rising power


class table_curve(SpecialFunction):
    """`table_curve(x, order, x1, y1, slope1, x2, ...)`: a derivative of the cubic through points.

    Beyond its ends the curve goes straight on.
    """

    @classmethod
    def eval(cls, x: sympy.Expr, order: sympy.Expr, *numbers: sympy.Expr) -> sympy.Expr | None:
        """The value, once the argument is a number."""
        if not (x.is_Number and x.is_finite):
            return None
        pieces = _pieces(order, numbers)
        index = sum(1 for knot in numbers[::3] if x >= knot)
        return sympy.S.One * _polynomial(pieces[index], x)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        """The slope. Only the first argument varies."""
        x, order, *numbers = self.args
        return self.func(x, order + 1, *numbers) if argindex == 1 and order < 3 else sympy.S.Zero

    def _eval_evalf(self, precision: int) -> sympy.Expr | None:
        x = self.args[0].evalf(math.ceil(precision / 3.3))
        return self.func(x, *self.args[1:]) if x.is_Number else None

    def breaks(self) -> list[sympy.Expr]:
        """Expressions that are zero at the points of the table."""
        return [self.args[0] - knot for knot in self.args[2::3]]

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        """The value for the solvers."""
        x, order, *numbers = arguments
        pieces = _pieces(order, numbers)
        value = _polynomial(pieces[0], x)
        for piece in pieces[1:]:
            value = math.if_else(x >= piece[0], _polynomial(piece, x), value)
        return value


def _pieces(order: Any, numbers: Sequence[Any]) -> list[Piece]:
    """The line before the table, a cubic for each interval, and the line after."""
    points = [[float(x) for x in numbers[i : i + 3]] for i in range(0, len(numbers), 3)]
    pieces = [(points[0][0], points[0][1:])]
    for (x0, y0, slope0), (x1, y1, slope1) in pairwise(points):
        width, chord = x1 - x0, (y1 - y0) / (x1 - x0)
        square = (3 * chord - 2 * slope0 - slope1) / width
        cube = (slope0 + slope1 - 2 * chord) / width**2
        pieces.append((x0, [y0, slope0, square, cube]))
    pieces.append((points[-1][0], points[-1][1:]))
    for _ in range(int(float(order))):
        pieces = [(x0, [n * k for n, k in enumerate(ks)][1:] or [0.0]) for x0, ks in pieces]
    return pieces


def _polynomial(piece: Piece, x: Any) -> Any:
    centre, coefficients = piece
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = coefficient + (x - centre) * value
    return value


def tabulated(argument: sympy.Expr, x: Column, y: Column, name: str = "table") -> sympy.Expr:
    """A measured table as a function of any expression, for use in equations.

    The curve is the piecewise cubic of `scipy.interpolate.PchipInterpolator`. It passes through
    every point, has a continuous slope, and never overshoots: a rising table gives a rising curve.
    Beyond the table it goes straight on, with its last slope.

    Parameters
    ----------
    argument : Expr
        What is looked up: a variable, a position, time, or an expression in them.
    x, y : (numbers, unit)
        The two columns, in any order of rows. Each x may occur once.
    name : str
        Names the two parameters that carry the units, such as `table_x_unit`. They are 1 by
        default. Each table in a model needs its own name.

    Returns
    -------
    Expr
        The value of y at the argument.

    Raises
    ------
    InputError
        If the columns differ in length, repeat an x, or hold anything but finite numbers.

    Examples
    --------
    >>> T, k = eq.Variable("T", "K"), eq.Variable("k", "1/h")
    >>> rate = eq.tabulated(T, ([10, 20, 30], "degC"), ([1, 2, 4], "1/h"))
    >>> round(eq.evaluate(eq.Model([k - rate], independent=[T]), {}, {"T": "20 degC"}).iloc[0, 0])
    2
    """
    from scipy.interpolate import PchipInterpolator

    (xs, x_unit), (ys, y_unit) = checked_column(x, name), checked_column(y, name)
    if len(xs) != len(ys) or not 2 <= len(xs) <= limits.TABLE_POINTS:
        raise ModelError(
            f"The table {name!r} needs one y for each x, and 2 to {limits.TABLE_POINTS} rows. It "
            f"has {len(xs)} x and {len(ys)} y."
        )
    xs, ys = map(list, zip(*sorted(zip(xs, ys, strict=True)), strict=True))
    for first, second in pairwise(xs):
        if first == second:
            raise ModelError(f"The table {name!r} has x = {first:g} twice. Give the mean of its y.")
    slopes = PchipInterpolator(xs, ys).derivative()(xs)
    numbers = [sympy.Float(n) for point in zip(xs, ys, slopes, strict=True) for n in point]
    position = as_expression(argument) / _unit(f"{name}_x_unit", x_unit)
    return _unit(f"{name}_y_unit", y_unit) * table_curve(position, 0, *numbers)


def checked_column(column: Column, name: str) -> tuple[list[float], str]:
    """A column's numbers and unit. Temperatures come in kelvin, so that they can be divided."""
    if not (isinstance(column, tuple | list) and len(column) == 2 and isinstance(column[1], str)):
        raise ModelError(f"Give each column of the table {name!r} like ([0, 1, 5], 'mg/L').")
    numbers, unit = column
    if isinstance(numbers, str) or not hasattr(numbers, "__iter__"):
        raise ModelError(f"Give each column of the table {name!r} like ([0, 1, 5], 'mg/L').")
    target = "K" if parse_unit(unit).offset else unit
    return [parse_quantity((number, unit)).to(target) for number in numbers], target


def _unit(name: str, unit: str) -> sympy.Expr:
    if not unit:
        return sympy.S.One
    # A unit that counts solute belongs to each component, which has its own molar mass.
    shared = not parse_unit(unit).solute_power
    return Parameter(name, unit, default=1, known=True, shared=shared, description="of a table")
