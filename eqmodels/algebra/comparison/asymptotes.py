"""One formula as the short-time, long-time, dilute or saturated form of another.

A form is the constant and the first varying term of an expansion in the argument. The smaller
family must be all of that form: two formulas that merely start alike are not related by this.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.embedding import Embedding, embeddings
from eqmodels.algebra.comparison.family import Family
from eqmodels.algebra.comparison.matching import exponents
from eqmodels.algebra.comparison.relations import JET, Relation
from eqmodels.algebra.comparison.witness import Invariants, by_counting, separation
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.limits import limit_at_zero, tends_to
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.pieces import SWITCHES
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.signs import bounds, sign
from eqmodels.algebra.solving import Solution, shortest
from eqmodels.symbolic import printing

_SECONDS = 1.5


@dataclass(frozen=True)
class Asymptote:
    """The form that a formula takes as `variable` tends to `point`."""

    form: sympy.Expr
    variable: sympy.Expr
    point: sympy.Expr
    step: ProofStep


@dataclass(frozen=True)
class AsymptoticCase:
    """The smaller family, with some parameters `held` at their defaults, is such a form."""

    asymptote: Asymptote
    embedding: Embedding
    back: Embedding
    held: Solution


def asymptotic_case(small: Family, large: Family) -> AsymptoticCase | None:
    """Only formulas of one argument and one output have such forms."""
    if len(large.arguments) != 1 or len(large.values) != 1:
        return None
    if sympy.Tuple(*small.values, *large.values).has(*SWITCHES) or not _may_be_a_form(small):
        return None
    ((name, curve),) = large.outputs.items()
    optional = {p: sympy.S.Zero for p in small.free if p.declaration.default == 0}
    for asymptote in _asymptotes(curve, large.arguments[0]):
        form = replace(large, outputs={name: asymptote.form})
        for held in ({}, optional) if optional else ({},):
            source = small.substituted(held)
            if not _may_be_equivalent(source, form):
                continue
            for embedding in embeddings(source, form, seconds=_SECONDS):
                if embedding.is_total and (back := embeddings(form, source, embedding, _SECONDS)):
                    return AsymptoticCase(asymptote, embedding, back[0], held)
    return None


def _may_be_a_form(family: Family) -> bool:
    """False if a curve is certainly not a constant plus one power, exponential or logarithm."""
    (curve,), (x,) = family.values, family.arguments
    # For each of those, y' * (1, x) and x * y'' are linearly dependent.
    shape = Relation((), (x,), (), (JET[1], x * JET[1], x * JET[2]))
    return not attempt(_SECONDS, shape.is_broken_by, curve, numbers.sample(family.constants, 0))


def _may_be_equivalent(first: Family, second: Family) -> bool:
    a, b = Invariants(first), Invariants(second)
    return not (by_counting(b, a) or separation(a, b))


def _asymptotes(curve: sympy.Expr, x: sympy.Expr) -> Iterator[Asymptote]:
    series = [f for f in curve.atoms(sympy.Function) if hasattr(f, "asymptote") and f.has(x)]
    if series:
        yield from _of_series(curve, x, series[0]) if len(series) == 1 else ()
        return
    for variable in attempt(_SECONDS, _variables, curve, x) or ():
        for point in (sympy.S.Zero, sympy.oo):
            if found := attempt(_SECONDS, _expand, curve, x, variable, point):
                yield found


def _of_series(curve: sympy.Expr, x: sympy.Expr, series: sympy.Expr) -> Iterator[Asymptote]:
    """A special function states its own expansions, in its first argument."""
    u = sympy.Dummy()
    outer, scale = curve.xreplace({series: u}), series.args[0] / x
    if outer.has(x) or outer.diff(u, 2) != 0 or scale.has(x) or sign(scale) != 1:
        return
    for point in (sympy.S.Zero, sympy.oo):
        if (expansion := series.asymptote(point)) is not None:
            claim = f"{printing.text(series)} ~ {printing.text(expansion)} as {x} -> {point}"
            step = ProofStep(claim, f"The known expansion of {series.func}", premise=True)
            yield Asymptote(outer.xreplace({u: expansion}), x, point, step)


def _variables(curve: sympy.Expr, x: sympy.Expr) -> list[sympy.Expr]:
    """What to expand in: x, and the exponential or power of x that the curve is written in."""
    found = [x] if bounds(x)[0] == 0 else []
    for exponent in exponents(curve, [x])[:3]:
        for unit in (x, sympy.log(x)):
            rate = sympy.factor(exponent / unit)
            if not rate.has(x) and (unit == x or not rate.is_number):
                rate *= sign(rate) or 1
                found.append(sympy.exp(rate * x) if unit == x else x**rate)
    return list(dict.fromkeys(found))


@lru_cache(maxsize=256)
def _expand(
    curve: sympy.Expr, x: sympy.Expr, variable: sympy.Expr, point: sympy.Expr
) -> Asymptote | None:
    w = sympy.Dummy("w", positive=True)
    small = w if point == 0 else 1 / w
    exponent = variable.as_base_exp()[1]
    is_exponential = isinstance(variable, sympy.exp)
    rate = exponent / x if is_exponential else exponent
    argument = sympy.log(small) / rate if is_exponential else small ** (1 / rate)
    expression = shortest(curve.xreplace({x: argument}))
    if _ends(expression, w):
        return None
    constant = limit_at_zero(expression, w)
    if constant is None:
        return _logarithmic(curve, x, expression, w) if variable == x and point != 0 else None
    lead = sympy.together(expression - constant).as_leading_term(w, cdir=1)
    ratio = (expression - constant) / lead
    if lead == 0 or is_zero(ratio - 1) or not tends_to(ratio, sympy.S.One, w):
        return None
    term = shortest(lead.xreplace({w: variable if point == 0 else 1 / variable}))
    if sign(rate) == 1:
        variable, point = x, -sympy.oo if is_exponential and point == 0 else point
    claim = sympy.Eq(_limit((curve - constant) / term, variable, point), 1, evaluate=False)
    reason = f"To first order, the curve is {printing.text(constant + term)}"
    step = ProofStep(claim, reason, verifier=partial(tends_to, ratio, sympy.S.One, w))
    return Asymptote(constant + term, variable, point, step)


def _logarithmic(
    curve: sympy.Expr, x: sympy.Expr, expression: sympy.Expr, w: sympy.Expr
) -> Asymptote | None:
    """The form of a curve that grows like log(x). `expression` is the curve at x = 1/w."""
    slope = limit_at_zero(sympy.cancel(-w * expression.diff(w)), w)
    if not slope:
        return None
    rest = expression + slope * sympy.log(w)
    constant = limit_at_zero(rest, w)
    if constant is None or not rest.has(w) or is_zero(rest - constant):
        return None
    form = constant + slope * sympy.log(x)
    claim = sympy.Eq(_limit(curve - form, x, sympy.oo), 0, evaluate=False)
    reason = f"To first order, the curve is {printing.text(form)}"
    check = partial(tends_to, rest, constant, w)
    return Asymptote(form, x, sympy.oo, ProofStep(claim, reason, verifier=check))


def _limit(expression: sympy.Expr, variable: sympy.Expr, point: sympy.Expr) -> sympy.Expr:
    return sympy.Basic.__new__(sympy.Limit, expression, variable, point, sympy.Symbol("+"))


def _ends(expression: sympy.Expr, w: sympy.Expr) -> bool:
    """Whether this is a finite sum of powers: to cut that short is to drop a term."""
    terms = sympy.Add.make_args(sympy.expand(expression))
    return not any(term.as_coeff_exponent(w)[0].has(w) for term in terms)
