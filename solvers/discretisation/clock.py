"""Time in the equations. A run is cut into segments, in each of which nothing breaks."""

from typing import Any

import sympy

from eqmodels.solvers.discretisation.fields import elapsed
from eqmodels.symbolic.special import SpecialFunction

SEGMENT_START = sympy.Symbol("_segment_start", real=True)
SEGMENT_MIDDLE = sympy.Symbol("_segment_middle", real=True)


def line_name(name: str) -> str:
    """The name of an input's slope."""
    return f"_slope_{name}"


def line_of(name: str) -> tuple[sympy.Symbol, sympy.Symbol]:
    """An input's value as a segment begins, and its slope through it."""
    return sympy.Symbol(name, real=True), sympy.Symbol(line_name(name), real=True)


class Ramp(SpecialFunction):
    """`Ramp(parameter, change)` is their sum, and is known to keep the parameter's sign."""

    nargs = 2

    def _eval_is_positive(self) -> bool | None:
        return self.args[0].is_positive or None

    def _eval_is_nonnegative(self) -> bool | None:
        return self.args[0].is_nonnegative or None

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        return arguments[0] + arguments[1]


class Choice(SpecialFunction):
    """`Choice(gap, a, b)` is `a` if the gap is positive, and else `b`."""

    nargs = 3

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        return math.if_else(arguments[0] > 0, *arguments[1:])


class Clock:
    """Gives time to the equations, and notes whether they use it."""

    def __init__(self) -> None:
        self.is_read = False  # whether anything depends on time other than by switching
        self.is_rounded = False  # whether a power of time is smoothed where it is infinite

    def now(self) -> sympy.Expr:
        """The time itself."""
        self.is_read = True
        return SEGMENT_START + elapsed

    @staticmethod
    def decided(switch: sympy.Basic) -> sympy.Basic:
        """A switch in time as it stands in the middle of the segment, and so all through it."""
        return switch.xreplace({elapsed: SEGMENT_MIDDLE - SEGMENT_START})
