"""Finding parameters for which two formulas are the same function of their arguments.

In normal form, a formula is a fraction of polynomials in its arguments and in kernels such as
exp(k*t), c**n or log(1 + b*c). A kernel that holds an unknown is matched with one of the other
formula, or made trivial, which is a smaller problem of the same kind. Once no kernel holds an
unknown, equal coefficients give ordinary equations.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product

import sympy

from eqmodels.algebra.normal_form import NormalForm, numerator
from eqmodels.algebra.pieces import edges, pieces
from eqmodels.algebra.solving import Solution, compose, solutions

Goal = tuple[sympy.Expr, sympy.Expr]  # a given side, and one with unknowns

_DEPTH = 5
_MOST_PIECES = 4
_PLAIN_POWERS = [sympy.Rational(n, 2) for n in (2, -2, 4, -4, 1, -1, 0, 6, -6)]
_UP_TO_A_FACTOR = (sympy.log, sympy.Abs, sympy.Heaviside)


def matches(
    goals: Sequence[Goal],
    unknowns: Sequence[sympy.Expr],
    arguments: Sequence[sympy.Expr],
    depth: int = 0,
) -> Iterator[Solution]:
    """Proposed values of the unknowns that make the sides of each goal identical."""
    if not goals:
        yield {}
        return
    try:
        problem = _Problem(goals[0], unknowns, arguments)
    except ZeroDivisionError:
        return
    seen: list[Solution] = []
    for partial, finished in problem.advances(depth):
        if partial in seen and not finished:
            continue
        seen.append(partial)
        rest = [(a.xreplace(partial), b.xreplace(partial)) for a, b in goals[finished:]]
        if not any(side.has(sympy.zoo, sympy.nan) for goal in rest for side in goal):
            for others in matches(
                rest, [u for u in unknowns if u not in partial], arguments, depth
            ):
                yield compose(partial, others)


def matches_by_pieces(
    goals: Sequence[Goal], unknowns: Sequence[sympy.Expr], arguments: Sequence[sympy.Expr]
) -> Iterator[Solution]:
    """For goals with switches: match the smooth pieces, and the edges if that is not enough."""
    own, other = (sympy.Tuple(*sides) for sides in zip(*goals, strict=True))
    given, sought = (list(dict.fromkeys(p.value for p in pieces(each))) for each in (own, other))
    if not 1 < len(given) <= len(sought) <= _MOST_PIECES:
        return
    factor = sympy.Dummy(real=True)  # an edge is the same as any multiple of it
    for order in permutations(sought, len(given)):
        smooth = [
            pair for x, y in zip(given, order, strict=True) for pair in zip(x, y, strict=True)
        ]
        for found in matches(smooth, unknowns, arguments):
            left = [unknown for unknown in unknowns if unknown not in found]
            for x, y in product(edges(own)[:2], edges(other)[:2]) if left else ():
                for rest in matches([(x, factor * y.xreplace(found))], [factor, *left], arguments):
                    yield {p: v for p, v in compose(found, rest).items() if p != factor}
            yield found


def coefficient_equations(goal: Goal, arguments: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """What must be zero for two fractions of polynomials in the arguments to be identical."""
    return _Problem(goal, (), arguments).coefficients()


def exponents(expression: sympy.Expr, arguments: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The logarithms of the ratios between the expression's terms, simplest first."""
    form = NormalForm()
    return _ratios(form.of(expression), form, arguments)


def _varying(normal: sympy.Expr, form: NormalForm, arguments: Sequence[sympy.Expr]) -> list:
    return [s for s in sympy.ordered(normal.free_symbols) if form.restore(s).has(*arguments)]


def _ratios(normal: sympy.Expr, form: NormalForm, arguments: Sequence[sympy.Expr]) -> list:
    varying = _varying(normal, form, arguments)

    def logarithm(term: sympy.Expr) -> sympy.Expr:
        total = sympy.S.Zero
        for factor in sympy.Mul.make_args(term):
            if factor.has(*varying):
                base, power = factor.as_base_exp()
                exponent = form.exponent(base)
                total += power * form.restore(sympy.log(base) if exponent is None else exponent)
        return total

    terms = [t for part in normal.as_numer_denom() for t in sympy.Add.make_args(part.expand())]
    logarithms = dict.fromkeys(map(logarithm, terms))
    ratios = {r if not r.could_extract_minus_sign() else -r for r in _differences(logarithms)}
    return sorted(sympy.ordered(ratios), key=sympy.count_ops)


def _differences(values: dict[sympy.Expr, None]) -> Iterator[sympy.Expr]:
    return (first - second for first, second in combinations(values, 2))


class _Problem:
    """One goal in normal form."""

    def __init__(
        self, goal: Goal, unknowns: Sequence[sympy.Expr], arguments: Sequence[sympy.Expr]
    ) -> None:
        self.unknowns, self.arguments = unknowns, arguments
        self.form = NormalForm()
        self.given, self.sought = map(self.form.of, goal)
        self.difference = numerator(self.given - self.sought)
        self.varying = _varying(self.difference, self.form, arguments)

    def advances(self, depth: int) -> Iterator[tuple[Solution, bool]]:
        """Partial solutions, each with whether it settles this goal."""
        if depth < _DEPTH:
            spare = sympy.Dummy(real=True)
            for goals in self._smaller_goals(spare):
                for found in matches(goals, [spare, *self.unknowns], self.arguments, depth + 1):
                    partial = {u: root for u, root in found.items() if u != spare}
                    if partial and not any(root.has(spare) for root in partial.values()):
                        yield partial, False
        for found in solutions(self.coefficients(), self.unknowns):
            yield found, True

    def coefficients(self) -> list[sympy.Expr]:
        terms: dict[sympy.Expr, list[sympy.Expr]] = {}
        for term in sympy.Add.make_args(self.difference):
            coefficient, part = term.as_independent(*self.varying, as_Add=False)
            terms.setdefault(part, []).append(coefficient)
        return [self.form.restore(sympy.Add(*each)) for each in terms.values()]

    def _is_open(self, part: sympy.Expr) -> bool:
        return bool(self.unknowns) and part.has(*self.unknowns)

    def _kernels(self) -> list[sympy.Expr]:
        """All but exponentials; a root counts as the logarithm of what is under it."""
        found = [s for s in self.varying if s.is_Dummy and self.form.exponent(s) is None]
        found += [
            sympy.log(power.base)
            for power in sympy.ordered(self.difference.atoms(sympy.Pow))
            if not power.exp.is_Integer and power.base.is_Add
        ]
        found += sympy.ordered(self.difference.atoms(sympy.Function))
        restored = dict.fromkeys(self.form.restore(kernel) for kernel in found)
        return [kernel for kernel in restored if kernel.has(*self.arguments)]

    def _smaller_goals(self, spare: sympy.Dummy) -> Iterator[list[Goal]]:
        growing = [s for s in self.varying if self.form.exponent(s) is not None]
        if any(self._is_open(self.form.restore(s)) for s in growing):
            yield from self._exponent_goals(spare)
            return
        kernels = self._kernels()
        kernel = next(filter(self._is_open, kernels), None)
        if kernel is None:
            return
        for other in kernels:
            if other.func != kernel.func or self._is_open(other):
                continue
            if isinstance(kernel, _UP_TO_A_FACTOR):
                yield [(other.args[0], spare * kernel.args[0])]
            elif isinstance(kernel, sympy.Function) and not isinstance(kernel, sympy.Piecewise):
                yield list(zip(other.args, kernel.args, strict=True))
                yield [(-a, b) for a, b in zip(other.args, kernel.args, strict=True)]
        if isinstance(kernel, sympy.Function) and not isinstance(kernel, sympy.Piecewise):
            yield [(sympy.S.Zero, kernel.args[0] + spare)]

    def _exponent_goals(self, spare: sympy.Dummy) -> Iterator[list[Goal]]:
        given = _ratios(self.given, self.form, self.arguments)[:12]
        sought = list(filter(self._is_open, _ratios(self.sought, self.form, self.arguments)))
        for exponent in sought[:2]:
            for other in given:
                yield [(other, exponent + spare)]
                yield [(-other, exponent + spare)]
        for exponent in sought[:2]:
            expanded = sympy.expand_mul(exponent)
            for logarithm in sympy.ordered(expanded.atoms(sympy.log)):
                power = expanded.coeff(logarithm)
                if logarithm.has(*self.arguments) and self._is_open(power):
                    yield from ([(plain, power)] for plain in _PLAIN_POWERS)
        for exponent in sought[:1]:
            yield [(sympy.S.Zero, exponent + spare)]
            for other in given[:2]:
                for multiple in _PLAIN_POWERS[2:6]:
                    yield [(multiple * other, exponent + spare)]
