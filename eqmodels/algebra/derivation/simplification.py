"""Cheap rewritings that keep an expression readable and each of its parts with a dimension."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import sympy

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.linear.fractions import lowest_terms
from eqmodels.algebra.linear.kernels import Kernel
from eqmodels.algebra.pieces import resolved
from eqmodels.algebra.signs import interior, sign
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.symbols import kind_of

_MOST_TERMS = 12  # of a sum that is worth nesting


def inside_domains(change: Callable[[sympy.Expr], sympy.Expr], value: sympy.Expr) -> sympy.Expr:
    """`change(value)`, with SymPy told that nonnegative symbols are not zero."""
    strict = {
        atom: replace(atom.declaration, domain=Domain(0, domain.upper, False, False)).symbol()
        for atom in value.free_symbols
        if kind_of(atom) and (domain := atom.declaration.domain).lower == 0 and 0 in domain
    }
    changed = change(value.xreplace(strict))
    return (
        changed if changed is None else changed.xreplace({new: old for old, new in strict.items()})
    )


def without_abs(expression: sympy.Basic) -> sympy.Basic:
    """The expression without the `Abs` of anything whose sign is known."""
    if isinstance(expression, sympy.Tuple):
        return sympy.Tuple(*map(without_abs, expression))
    rule = {size: resolved(size) for size in expression.atoms(sympy.Abs)}
    if rule and isinstance(expression, sympy.Eq):
        return sympy.Eq(*(side.xreplace(rule) for side in expression.args), evaluate=False)
    return expression.xreplace(rule)


def with_powers_joined(value: sympy.Expr) -> sympy.Expr:
    """Like `c**(n - 1)/c0**n` as `(c/c0)**n/c`, so that what has a unit has a fixed exponent."""

    def joined(*factors: sympy.Expr) -> sympy.Expr:
        bases: dict[sympy.Expr, sympy.Expr] = {}
        for each in factors:
            base, power = (each.base, each.exp) if each.is_Pow else (each, sympy.S.One)
            for term in sympy.Add.make_args(sympy.expand(power)):
                number, exponent = term.as_coeff_Mul()
                bases[exponent] = bases.get(exponent, 1) * base**number
        return sympy.Mul(*(base**exponent for exponent, base in bases.items()))

    return value.replace(sympy.Mul, joined)


def readable(expression: sympy.Expr) -> sympy.Expr:
    """The shorter of the expression and its factors, with `1 - porosity` the right way up."""
    if expression.is_Atom:
        return expression
    factored = attempt(2, lambda: _upright(factor(expression)))
    if factored is not None and sympy.count_ops(factored) <= sympy.count_ops(expression):
        return factored
    return _upright(expression)


def factor(expression: sympy.Expr) -> sympy.Expr:
    """The factors of the expression, with functions and fractional powers left whole."""
    hidden: dict[sympy.Expr, sympy.Dummy] = {}

    def hide(node: sympy.Expr) -> sympy.Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(hide, node.args))
        if node.is_Atom:
            return node
        if (node.is_Pow or isinstance(node, sympy.exp)) and node.exp.could_extract_minus_sign():
            return 1 / hidden.setdefault(1 / node, sympy.Dummy())
        return hidden.setdefault(node, sympy.Dummy())

    return sympy.factor(hide(expression)).xreplace({new: old for old, new in hidden.items()})


@lru_cache(maxsize=4096)
def grouped(fraction: sympy.Expr) -> sympy.Expr:
    """A fraction in lowest terms with its sums nested, like `e + k*(1 - e)` for `e + k - e*k`."""
    number, product = lowest_terms(fraction).as_coeff_Mul()
    factors = []
    for each in sympy.Mul.make_args(product):
        base, power = each.as_base_exp()
        if base.is_Add and power.is_Integer:
            side = _evident_sign(base) or (-1 if number < 0 and power % 2 else 1)
            number *= sympy.Integer(side) ** power
            each = _nested(side * base) ** power
        factors.append(each)
    return sympy.Mul(number, *factors)


def _evident_sign(polynomial: sympy.Expr) -> int | None:
    """The sign if all terms agree inside the domains. `sign` tries harder, and takes longer."""
    kernels = {f: sympy.Dummy(positive=True) for f in polynomial.atoms(Kernel)}
    inside = lowest_terms(interior(polynomial.xreplace(kernels)))
    return 1 if inside.is_positive else -1 if inside.is_negative else None


def _nested(total: sympy.Expr) -> sympy.Expr:
    """The shortest way found to write a sum, by taking one symbol out of the terms that have it."""
    splits = []
    for symbol in sorted(total.free_symbols, key=sympy.default_sort_key):
        without, having = total.as_independent(symbol, as_Add=True)
        if without != 0 and having.is_Add and len(total.args) <= _MOST_TERMS:
            splits.append((lowest_terms(without), lowest_terms(having)))
    if not splits:
        return total
    best = min(splits, key=sympy.count_ops)
    return min(total, grouped(best[0]) + grouped(best[1]), key=sympy.count_ops)


def _upright(product: sympy.Expr) -> sympy.Expr:
    """The product with its sums positive, or else turned so that no minus sign leads."""
    weight, rest = product.as_coeff_Mul()
    powers = [each.as_base_exp() for each in sympy.Mul.make_args(rest)]
    sums = {i: sign(b) for i, (b, n) in enumerate(powers) if b.is_Add and n.is_Integer and n % 2}
    turned = [i for i, side in sums.items() if side == -1]
    if (weight < 0) != (len(turned) % 2 == 1):
        turned += [i for i, side in sums.items() if side is None][:1]
    factors = ((-b if i in turned else b) ** n for i, (b, n) in enumerate(powers))
    return sympy.Mul(weight * (-1) ** len(turned), *factors)
