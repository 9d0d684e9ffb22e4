"""A model being drawn, and the finished case.

True values are computed in plain numbers of order one. The solver is given the same problem at a
random scale of length, time and concentration, with each value in a unit of its own.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import sympy

import eqmodels as eq

T = TypeVar("T")
Numbers = Mapping[str, float]
Curves = dict[str, np.ndarray]


class Dimension(NamedTuple):
    """The power of each kind of quantity."""

    length: int = 0
    time: int = 0
    concentration: int = 0


NUMBER, LENGTH, TIME = Dimension(), Dimension(length=1), Dimension(time=1)
RATE, SPEED, DIFFUSIVITY = Dimension(time=-1), Dimension(1, -1), Dimension(2, -1)
CONCENTRATION = Dimension(concentration=1)

# For length, time and concentration: the size of each unit, and the decades of a problem's scale.
_UNITS = (
    {"mm": 0.1, "cm": 1.0, "m": 100.0},
    {"s": 1 / 60, "min": 1.0, "h": 60.0},
    {"(ng/L)": 1e-6, "(ug/L)": 1e-3, "(mg/L)": 1.0},
)
_DECADES = ((-1, 3), (-1, 5), (-5, 3))


class Draft:
    """Collects the symbols, equations and values of one model."""

    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self._scales = [10 ** self.uniform(*decades) for decades in _DECADES]
        self.features: list[str] = []
        self.numbers: dict[str, float] = {}
        self.given: dict[str, Any] = {}
        self.suspects: list[str] = []  # parameters that move a break, or the like
        self.equations: list[sympy.Eq] = []
        self.conditions: list[Any] = []
        self.outputs: dict[str, sympy.Expr] = {}
        self.t = eq.Coordinate("t", self.unit(TIME)[0])

    def uniform(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def decades(self, low: float, high: float) -> float:
        """Uniform in its logarithm."""
        return float(np.exp(self.uniform(np.log(low), np.log(high))))

    def pick(self, options: Sequence[T]) -> T:
        return options[self.random.integers(len(options))]

    def feature(self, *names: str) -> str:
        """One of the names, noted for the case's description. An empty name is no feature."""
        name = self.pick(names)
        if name:
            self.features.append(name)
        return name

    def unit(self, dimension: Dimension) -> tuple[str, float]:
        """A unit, and what the plain number 1 amounts to in it."""
        factors, amount = [], 1.0
        for power, units, scale in zip(dimension, _UNITS, self._scales, strict=True):
            if power:
                name = self.pick(list(units))
                factors.append(name if power == 1 else f"{name}^{power}")
                amount *= (scale / units[name]) ** power
        return "*".join(factors), amount

    def quantity(self, number: float, dimension: Dimension) -> tuple[float, str]:
        unit, amount = self.unit(dimension)
        return number * amount, unit

    def parameter(
        self, name: str, number: float, dimension: Dimension = NUMBER, suspect: bool = False
    ) -> sympy.Symbol:
        self.numbers[name], self.given[name] = number, self.quantity(number, dimension)
        if suspect:
            self.suspects.append(name)
        return eq.Parameter(name, self.unit(dimension)[0])

    def variable(
        self, name: str, *over: sympy.Symbol, dimension: Dimension = CONCENTRATION, **options: Any
    ) -> sympy.Expr:
        return eq.Variable(name, self.unit(dimension)[0], (self.t, *over), **options)

    def position(self, name: str, end: sympy.Expr, start: Any = 0) -> sympy.Symbol:
        return eq.Coordinate(name, self.unit(LENGTH)[0], start=start, end=end)

    def series(self, times: Any, numbers: Any, dimension: Dimension) -> eq.Series:
        (time_unit, per_time), (unit, amount) = self.unit(TIME), self.unit(dimension)
        return eq.Series(
            np.multiply(times, per_time), np.multiply(numbers, amount), time_unit, unit
        )

    def equate(self, left: sympy.Expr, right: sympy.Expr) -> None:
        """Add an equation, either way round or with everything on one side."""
        sides = self.pick([(left, right), (left, right), (right, left), (left - right, 0)])
        self.equations.append(sympy.Eq(*sides, evaluate=False))

    def hold(self, coordinate: sympy.Symbol, point: Any, left: sympy.Expr, right: Any = 0) -> None:
        self.conditions.append(eq.at(coordinate, point, sympy.Eq(left, right, evaluate=False)))

    def model(self) -> eq.Model:
        """With its equations and conditions shuffled."""
        equations = [self.equations[i] for i in self.random.permutation(len(self.equations))]
        conditions = [self.conditions[i] for i in self.random.permutation(len(self.conditions))]
        return eq.Model(equations, conditions, self.outputs)


@dataclass(frozen=True)
class Case:
    """`truth` gives each output at some times, all in plain numbers. Outputs are concentrations."""

    draft: Draft
    truth: Callable[[Numbers, np.ndarray], Curves]
    end: float
    steps: Sequence[eq.Step] = ()
    breaks: Sequence[float] = ()  # times at which the outputs have no derivative by a parameter
    is_steady: bool = False  # then the truth is the same at all times


def numeric(expression: Any, *arguments: sympy.Symbol) -> Callable[..., Any]:
    """The expression as SymPy reads it: a function of the parameters' numbers and the arguments."""
    expression = sympy.sympify(expression)
    parameters = sorted(expression.free_symbols - set(arguments), key=str)
    function = sympy.lambdify([*parameters, *arguments], expression, "numpy", dummify=True)

    def evaluate(numbers: Numbers, *points: Any) -> Any:
        value = function(*(numbers[x.name] for x in parameters), *points)
        return value + 0.0 * sum(points)

    return evaluate
