"""Simple expressions in the parameters that do not change in any unseen direction."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations as pairs_of

import numpy as np
import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.structure.balances import as_product
from eqmodels.algebra.structure.sensitivity import Sample

TOLERANCE = 1e-6


def building_blocks(
    hidden: Sequence[sympy.Symbol], coefficients: Sequence[sympy.Expr]
) -> list[sympy.Expr]:
    """The parameters, and the sums and functions of them that occur as factors."""
    factors = [
        factor.base if factor.is_Pow and factor.exp.is_number else factor
        for coefficient in coefficients
        for factor in sympy.Mul.make_args(as_product(coefficient))
    ]
    compound = sorted({f for f in factors if f.has(*hidden)} - set(hidden), key=_complexity)
    return [*sorted(hidden, key=str), *compound]


def combinations(
    unknown: Sequence[sympy.Symbol],
    hidden: Sequence[sympy.Symbol],
    coefficients: Sequence[sympy.Expr],
    samples: Sequence[Sample],
) -> list[sympy.Expr]:
    """Independent invariants that involve the `hidden` parameters, the simplest first."""
    blocks = building_blocks(hidden, coefficients)
    candidates = [*_products(blocks, unknown, samples), *(_core(c, hidden) for c in coefficients)]
    candidates += [one + other for one, other in pairs_of(hidden, 2)]
    wanted = len(hidden) - samples[0].null.shape[1]
    columns = [unknown.index(parameter) for parameter in hidden]
    chosen: dict[sympy.Expr, np.ndarray] = {}
    for candidate in sorted(set(candidates), key=_complexity):
        if len(chosen) == wanted:
            break
        if not candidate.has(*hidden) or not _is_kept(candidate, unknown, samples):
            continue
        # It says something new if its gradient is independent of those chosen so far.
        gradient = _gradient(candidate, unknown, samples[0])[columns]
        if np.linalg.matrix_rank([*chosen.values(), gradient], TOLERANCE) > len(chosen):
            chosen[candidate] = gradient
    return list(chosen)


def _complexity(expression: sympy.Expr) -> tuple[int, str]:
    return expression.count_ops(), str(expression)


def _core(coefficient: sympy.Expr, hidden: Sequence[sympy.Symbol]) -> sympy.Expr:
    """The coefficient without the factors, terms and outer functions that are known."""
    core = as_product(coefficient).as_independent(*hidden, as_Add=False)[1]
    if core.is_Add:
        core = core.as_independent(*hidden, as_Add=True)[1]
    if isinstance(core, sympy.exp | sympy.log) or (core.is_Pow and core.exp.is_number):
        core = core.args[0]
    return _core(core, hidden) if core.count_ops() < coefficient.count_ops() else core


def _gradient(value: sympy.Expr, unknown: Sequence[sympy.Symbol], sample: Sample) -> np.ndarray:
    """The relative change of the value for a relative change of each parameter."""
    slopes = [numbers.number(p * value.diff(p) / value, sample.point) for p in unknown]
    return np.array([slope or 0.0 for slope in slopes])


def _is_kept(value: sympy.Expr, unknown: Sequence[sympy.Symbol], samples: Sequence[Sample]) -> bool:
    for sample in (samples[0], *samples[-2:]):
        gradient = _gradient(value, unknown, sample)
        if np.linalg.norm(gradient @ sample.null) > TOLERANCE * np.linalg.norm(gradient):
            return False
    return True


def _products(
    blocks: Sequence[sympy.Expr], unknown: Sequence[sympy.Symbol], samples: Sequence[Sample]
) -> list[sympy.Expr]:
    """For each block that earlier ones can offset in every unseen direction, that product."""
    changes = [np.concatenate([_gradient(b, unknown, s) @ s.null for s in samples]) for b in blocks]
    basis: dict[sympy.Expr, np.ndarray] = {}
    found = []
    for block, change in zip(blocks, changes, strict=True):
        matrix = np.array(list(basis.values())).reshape(len(basis), len(change)).T
        powers = np.linalg.lstsq(matrix, change, rcond=None)[0]
        if np.linalg.norm(matrix @ powers - change) > TOLERANCE:
            basis[block] = change
            continue
        exponents = [Fraction(power).limit_denominator(6) for power in powers]
        product = sympy.Mul(
            *(b ** sympy.Rational(n) for b, n in zip(basis, exponents, strict=True))
        )
        first = next((n for n in exponents if n), -1)
        found.append(product / block if first > 0 else block / product)
    return found
