"""A sound symbolic zero test.

Exponentials, logarithms, powers and other functions become new symbols, chosen so that the laws
of exponents hold by construction. What is left is a fraction of polynomials, which expands to
zero or does not. Every rewriting is an identity wherever each part of the expression is real.
"""

import math
from collections.abc import Iterable
from functools import reduce

import sympy
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.hyperbolic import HyperbolicFunction, InverseHyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from eqmodels.algebra import pieces
from eqmodels.algebra.expansion import expands_to_zero
from eqmodels.algebra.factoring import factors_of
from eqmodels.algebra.signs import exact, sign

# SymPy reads x**(p/q) as a polynomial of degree p, so an unwieldy fraction gets its own symbol.
_LARGEST_DEGREE = 24
_MOST_EDGES = 5  # each makes two or three cases
_ODD = (sympy.sign, sympy.erf, sympy.erfinv, sympy.atan, sympy.asin, sympy.sin, sympy.tan)
_NOT_POINTWISE = (sympy.Integral, sympy.Sum, sympy.Derivative, sympy.Limit, sympy.Subs)
_EXP = (sympy.exp, type(sympy.E))
_UNDEFINED = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


def is_zero(expression: sympy.Expr, positive: Iterable[sympy.Expr] = ()) -> bool:
    """True only if the expression is proved zero inside its symbols' domains.

    False means not proved. `positive` lists expressions that are assumed to be so.
    """
    return _is_zero(exact(expression), tuple(positive), _MOST_EDGES)


def _is_zero(expression: sympy.Expr, positive: tuple[sympy.Expr, ...], splits: int) -> bool:
    if expression == 0:
        return True
    try:
        form = NormalForm(positive).of(expression)
        if not form.has(*_UNDEFINED) and _vanishes(form):
            return True
    except ZeroDivisionError:
        return False
    if not splits or not expression.has(*pieces.SWITCHES) or not _is_pointwise(expression):
        return False
    if (simpler := pieces.resolved(expression, positive)) != expression:
        return _is_zero(simpler, positive, splits)
    return all(_is_zero(*case, splits - 1) for case in pieces.cases(expression, positive))


def _is_pointwise(expression: sympy.Expr) -> bool:
    """Whether cases may be told apart. Inside an integral, both sides of an edge count at once."""
    functions = expression.atoms(sympy.Function)
    integrates = any(getattr(function, "integrates", False) for function in functions)
    return not (integrates or expression.has(sympy.I, *_NOT_POINTWISE))


def _vanishes(form: sympy.Expr) -> bool:
    if expands_to_zero(form):
        return True
    if form.has(TrigonometricFunction):
        return numerator(numerator(form).rewrite(TrigonometricFunction, sympy.exp)) == 0
    # SymPy merges roots, as in sqrt(2)*sqrt(3), and only its own expansion does that again.
    return (
        sum(not power.exp.is_Integer for power in form.atoms(sympy.Pow) if power.is_number) > 1
        and numerator(form) == 0
    )


def numerator(form: sympy.Expr) -> sympy.Expr:
    """The expanded numerator of a normal form."""
    above = form.as_numer_denom()[0].expand()
    if any(power.exp.is_negative for power in above.atoms(sympy.Pow)):
        above = above.as_numer_denom()[0].expand()
    return above


def _cancel(form: sympy.Expr) -> sympy.Expr:
    """Lowest terms. SymPy alone takes x**(1/2) and x**(1/3) for unrelated symbols."""
    degrees: dict[sympy.Expr, int] = {}
    for power in form.atoms(sympy.Pow):
        if power.base.is_Symbol and power.base.is_positive and power.exp.is_Rational:
            degrees[power.base] = math.lcm(degrees.get(power.base, 1), power.exp.q)
    roots = {x: n for x, n in degrees.items() if 1 < n <= _LARGEST_DEGREE}
    whole = sympy.cancel(form.xreplace({x: x**n for x, n in roots.items()}))
    return whole.xreplace({x: x ** sympy.Rational(1, n) for x, n in roots.items()})


class NormalForm:
    """Writes expressions in one shared set of generators; `meaning` says what each stands for."""

    def __init__(self, positive: Iterable[sympy.Expr] = ()) -> None:
        self.meaning: dict[sympy.Dummy, sympy.Expr] = {}
        self._generators: dict[sympy.Expr, sympy.Dummy] = {}
        self._done: dict[sympy.Basic, sympy.Expr] = {}
        self._exponentials: dict[sympy.Expr, sympy.Expr] = {}  # by independent exponent
        self._logarithms: dict[sympy.Expr, sympy.Expr] = {}
        self._multiples: dict[sympy.Expr, dict[sympy.Rational, sympy.Expr]] = {}
        self._positive: list[sympy.Expr] = []
        self._positive = [self.of(exact(each)) for each in positive]

    def of(self, node: sympy.Expr) -> sympy.Expr:
        """The expression as an algebraic function of its symbols and the generators."""
        if node not in self._done:
            self._done[node] = self._rewrite(node)
        return self._done[node]

    def restore(self, form: sympy.Expr) -> sympy.Expr:
        """The reverse of `of`."""
        while form.free_symbols & self.meaning.keys():
            form = form.xreplace(self.meaning)
        return form.replace(
            lambda node: node.is_Pow and isinstance(node.base, sympy.exp) and not node.has(sympy.I),
            lambda node: sympy.exp(node.base.args[0] * node.exp),
        )

    def exponent(self, factor: sympy.Expr) -> sympy.Expr | None:
        """What a generator is the exponential of; None for anything else."""
        return (
            self._logarithms.get(factor) if self.meaning.get(factor, factor).func in _EXP else None
        )

    def _rewrite(self, node: sympy.Expr) -> sympy.Expr:
        if node is sympy.E:
            return self._exp(sympy.S.One)
        if node.is_Atom or isinstance(node, AppliedUndef):
            return node
        if node.is_Add and isinstance(node.as_coeff_Add()[1].as_coeff_Mul()[1], HyperbolicFunction):
            return sympy.factor(sympy.Add(*map(self.of, node.args)))  # as 1 + tanh(x) is a product
        if node.is_Add or node.is_Mul:
            return node.func(*map(self.of, node.args))
        if node.is_Pow:
            return self._power(self.of(node.base), self.of(node.exp))
        if not isinstance(node, sympy.Function | sympy.Min | sympy.Max) or node.has(sympy.I):
            return self._generator(node.as_dummy())
        if isinstance(node, sympy.Piecewise):
            return self._piecewise(node)
        if not all(isinstance(argument, sympy.Expr) for argument in node.args):
            return self._generator(node)
        return self._function(node, [self.of(argument) for argument in node.args])

    def _function(self, node: sympy.Expr, arguments: list[sympy.Expr]) -> sympy.Expr:
        if isinstance(node, HyperbolicFunction | InverseHyperbolicFunction):
            x = sympy.Dummy()
            goal = sympy.exp if isinstance(node, HyperbolicFunction) else sympy.log
            return self.of(node.func(x).rewrite(goal).xreplace({x: node.args[0]}))
        if isinstance(node, sympy.Min | sympy.Max):
            side = 1 if isinstance(node, sympy.Max) else -1
            return reduce(lambda a, b: (a + b + side * self._abs(a - b)) / 2, arguments)
        rules = {sympy.exp: self._exp, sympy.log: self._log, sympy.Abs: self._abs}
        if node.func in rules:
            return rules[node.func](*arguments)
        if isinstance(node, sympy.sign):
            arguments = [self._split(arguments[0])[1]]
        arguments = [_cancel(argument) for argument in arguments]
        if isinstance(node, sympy.erfc):
            return 1 - self._function(sympy.erf(sympy.Dummy()), arguments)
        applied = node.func(*arguments)
        if isinstance(node, _ODD) and arguments[0].as_numer_denom()[0].could_extract_minus_sign():
            applied = -node.func(_cancel(-arguments[0]))
        return applied if isinstance(node, TrigonometricFunction) else self._opaque(applied)

    def _piecewise(self, node: sympy.Piecewise) -> sympy.Expr:
        """A sum of the branches, each times a switch that is 1 where it applies."""
        result = self._generator(sympy.nan)
        for value, condition in reversed(node.args):
            if condition == sympy.true:
                result = self.of(value)
                continue
            switch = self._switch(condition)
            result = switch * self.of(value) + (1 - switch) * result
        return result

    def _switch(self, condition: sympy.Basic) -> sympy.Expr:
        if not isinstance(condition, sympy.Lt | sympy.Le | sympy.Gt | sympy.Ge):
            return self._generator(sympy.Piecewise((1, condition), (0, True)))
        rest = self._split(self.of(condition.gts - condition.lts))[1]
        if rest.is_Number and rest != 0:
            return sympy.Integer(bool(rest > 0))
        strict = isinstance(condition, sympy.Lt | sympy.Gt)
        step = self._generator(sympy.Heaviside(rest if strict else -rest, 0))
        return step if strict else 1 - step

    def _opaque(self, applied: sympy.Expr) -> sympy.Expr:
        factor, rest = applied.as_coeff_Mul()
        return applied if applied.is_Atom else factor * self._generator(rest)

    def _generator(self, meaning: sympy.Expr, positive: bool = False) -> sympy.Dummy:
        if meaning not in self._generators:
            symbol = sympy.Dummy(positive=True) if positive else sympy.Dummy(real=True)
            self._generators[meaning], self.meaning[symbol] = symbol, meaning
        return self._generators[meaning]

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if not exponent.is_Rational:
            exponent = _cancel(exponent)
        if exponent.is_Integer:
            if exponent < 0 and not base.is_Atom and _vanishes(base):
                raise ZeroDivisionError
            return base**exponent
        if base == 0:
            return base if sign(exponent) == 1 else self._generator(base**exponent)
        if base.is_number and not base.is_positive:
            return self._generator(base**exponent)
        return self._exp(exponent * self._log(base))

    def _split(self, value: sympy.Expr) -> tuple[dict[sympy.Expr, sympy.Expr], sympy.Expr]:
        """The powers of the factors that are positive, and the product of the others."""
        powers: dict[sympy.Expr, sympy.Expr] = {}
        rest = sympy.S.One
        for factor in factors_of(value):
            base, power = factor.as_base_exp()
            parts = {base: sympy.S.One}
            side = sign(base, self._positive) or self._sign_by_meaning(base)
            if side is None or not (power.is_Integer or (side > 0 and power.is_Rational)):
                rest *= factor
                continue
            if base.is_Rational:
                parts = sympy.factorrat(abs(base), limit=1000)
            elif side < 0:
                parts = {-base: sympy.S.One}
            rest *= sympy.Integer(side) ** power
            for part, count in parts.items():
                powers[sympy.S.One * part] = powers.get(part, 0) + count * power
        return powers, rest

    def _sign_by_meaning(self, base: sympy.Expr) -> int | None:
        """That exp(x) - 1 is positive does not show in its generator."""
        symbols = base.free_symbols
        return (
            sign(self.restore(base))
            if len(symbols) == 1 and symbols <= self.meaning.keys()
            else None
        )

    def _abs(self, value: sympy.Expr) -> sympy.Expr:
        powers, rest = self._split(value)
        result = sympy.Mul(*(base**power for base, power in powers.items()))
        for base, power in rest.as_powers_dict().items():
            if base.is_Number:
                result *= abs(base**power)
            elif not power.is_Integer:
                result *= base**power
            else:
                upright = -base if base.could_extract_minus_sign() else base
                size = self._generator(sympy.Abs(upright, evaluate=False))
                whole, odd = divmod(power, 2)
                result *= base ** (2 * whole) * size**odd
        return result

    def _log(self, value: sympy.Expr) -> sympy.Expr:
        powers, rest = self._split(value)
        if rest == 0:
            raise ZeroDivisionError
        if rest != 1:
            unsigned = [f for f in sympy.Mul.make_args(rest) if not f.is_Number]
            first = min(unsigned, key=lambda f: f.as_base_exp()[0].sort_key(), default=rest)
            turn = -1 if first.as_base_exp()[1].is_negative else 1
            powers[rest**turn] = turn
        return sympy.Add(*(power * self._log_of_factor(base) for base, power in powers.items()))

    def _log_of_factor(self, base: sympy.Expr) -> sympy.Expr:
        if base not in self._logarithms:
            generator = self._generator(sympy.log(base, evaluate=False))
            self._logarithms[base], self._exponentials[generator] = generator, base
        return self._logarithms[base]

    def _exp(self, exponent: sympy.Expr) -> sympy.Expr:
        above, below = exponent.as_numer_denom()
        if below.has(sympy.Add):
            above, below = _cancel(exponent).as_numer_denom()
        result = sympy.S.One
        for term in sympy.Add.make_args(above.expand()) if above != 0 else ():
            for basis, power in self._in_basis(term / sympy.factor_terms(below)).items():
                result *= self._raised(basis, power)
        return result

    def _raised(self, basis: sympy.Expr, power: sympy.Rational) -> sympy.Expr:
        """exp(power*basis), as a modest power of one that is known already if it can be."""
        known = self._multiples.setdefault(basis, {})
        for multiple, value in [*known.items(), (sympy.S.One, self._exponentials[basis])]:
            ratio = power / multiple
            if max(abs(ratio.p), ratio.q) <= _LARGEST_DEGREE:
                return value**ratio
        whole = self._generator(sympy.exp(abs(power) * basis, evaluate=False), positive=True)
        known[abs(power)], self._logarithms[whole] = whole, abs(power) * basis
        return whole ** sympy.sign(power)

    def _in_basis(self, term: sympy.Expr) -> dict[sympy.Expr, sympy.Rational]:
        """The term as a rational combination of known exponents, which it joins if it is none."""
        factor, new = term.as_coeff_Mul(rational=True)
        if new.as_numer_denom()[1].has(sympy.Add) and 1 not in self._exponentials:
            self._in_basis(sympy.S.One)  # as x/(1 + x) and 1/(1 + x) add up to 1
        known = list(self._exponentials)
        if new not in known and any(each.has(sympy.Add) for each in (new, *known)):
            below = sympy.lcm_list([each.as_numer_denom()[1] for each in (*known, new)])
            columns = [_cancel(each * below).as_coefficients_dict() for each in (*known, new)]
            monomials = list({monomial: None for column in columns for monomial in column})
            matrix = sympy.Matrix([[column.get(m, 0) for column in columns] for m in monomials])
            reduced, pivots = matrix.rref()
            if len(known) not in pivots:
                return {known[j]: factor * reduced[i, -1] for i, j in enumerate(pivots)}
        if new not in known:
            generator = self._generator(sympy.exp(new), positive=True)
            self._exponentials[new], self._logarithms[generator] = generator, new
        return {new: factor}
