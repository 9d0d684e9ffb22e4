"""Definite integrals inside a formula, by a fixed tanh-sinh rule that can be differentiated."""

import math
from collections.abc import Callable

import casadi

_STEP = 1 / 16
_NODES = 92  # on each side; the last is 1e-214 of the width from the end
_NEXT_TO_END = 1e-12
_TOLERANCE = 1e-6  # between the rule and every second node of it; its own error is far smaller


def integral(integrand: Callable[[casadi.SX], casadi.SX], a: casadi.SX, b: casadi.SX) -> casadi.SX:
    """The integral from a to b, where it may be singular. NaN if the rule is too coarse."""
    fine = coarse = size = casadi.SX(0)
    for k in range(-_NODES, _NODES + 1):
        share = 1 / (1 + math.exp(math.pi * math.sinh(abs(k) * _STEP)))
        weight = math.pi * math.cosh(k * _STEP) * share * (1 - share) * _STEP
        end, other = (a, b) if k < 0 else (b, a)
        node = end + (other - end) * share
        value = integrand(node)
        # Rounding can spoil a node next to a singular end. The check accounts for its loss.
        is_at_end = casadi.logic_or(node == end, share < _NEXT_TO_END)
        is_lost = casadi.logic_and(is_at_end, casadi.logic_not(casadi.fabs(value) < math.inf))
        term = casadi.if_else(is_lost, 0, weight * value * (b - a))
        fine, size = fine + term, size + casadi.fabs(term)
        coarse += 2 * term * (k % 2 == 0)
    return casadi.if_else(casadi.fabs(fine - coarse) <= _TOLERANCE * size, fine, math.nan)
