"""Crank's series for the fractional uptake of a particle, at the time `tau = D t / R^2`."""

from collections.abc import Callable
from typing import Any

import mpmath
import sympy

from eqmodels.symbolic import crank_recipe
from eqmodels.symbolic.special import SpecialFunction

_GUARD_BITS = 40


def _numerically(applied: sympy.Expr, prec: int, recipe: Callable[..., Any]) -> sympy.Expr | None:
    if not all(a.is_number and a.is_nonnegative and a.is_finite for a in applied.args):
        return None
    with mpmath.workprec(prec + _GUARD_BITS):
        value = recipe(*(mpmath.mpf(a._to_mpmath(prec + _GUARD_BITS)) for a in applied.args))
    return sympy.Float(value, precision=prec)


class finite_bath_root(sympy.Function):
    """`finite_bath_root(n, alpha)`: the nth positive root of `tan(q) = 3q / (3 + alpha q^2)`."""

    nargs = 2
    is_positive = True

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        def root(n: Any, alpha: Any) -> Any:
            start = crank_recipe.finite_bath_root(mpmath, n, alpha)
            return mpmath.findroot(
                lambda q: q - n * mpmath.pi - mpmath.atan(3 * q / (3 + alpha * q * q)), start
            )

        return _numerically(self, prec, root)


class film_root(sympy.Function):
    """`film_root(n, biot)`: the nth positive root of `beta cot(beta) = 1 - biot`."""

    nargs = 2
    is_positive = True

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        def root(n: Any, biot: Any) -> Any:
            start = crank_recipe.film_root(mpmath, n, biot)
            return mpmath.findroot(
                lambda b: b - (n - 0.5) * mpmath.pi - mpmath.atan((biot - 1) / b),
                (start, start * (1 + 1e-12)),
            )

        return _numerically(self, prec, root)


class crank_derivative(sympy.Function):
    """`crank_derivative(tau, 1/alpha, 1/biot, i, j, k)`: the uptake with both a finite bath and a
    film, differentiated i, j and k times by those three arguments. A seventh argument of 1 or 2
    makes the sphere a slab or a cylinder.
    """

    nargs = (6, 7)
    is_real = True

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return self.func(*(a + 1 if i == argindex + 2 else a for i, a in enumerate(self.args)))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return _numerically(self, prec, _inverted) if self.args[0].is_positive else None


def _inverted(tau: Any, depletion: Any, resistance: Any, *orders: Any) -> Any:
    i, j, k, m = map(int, (*orders, 3)[:4])

    def transform(s: Any) -> Any:
        with mpmath.extraprec(max(0, -mpmath.mag(s))):
            root = mpmath.sqrt(s)
            coth = 1 if root.real > mpmath.mp.prec else mpmath.coth(root)
            slope = root / coth if m == 1 else root * coth - 1
            if m == 2:
                slope = root * mpmath.besseli(1, root) / mpmath.besseli(0, root)
            inner = s / slope + s * resistance
        # The uptake's transform is m (1 + depletion) / (s below).
        below = inner + m * depletion

        def reciprocal(order: int) -> Any:
            factor = (-m) ** order * (-s) ** k * mpmath.factorial(order + k)
            return factor / below ** (order + k + 1)

        product = (1 + depletion) * reciprocal(j) + (j * reciprocal(j - 1) if j else 0)
        return m * product * s ** (i - 1)

    # Late derivatives are exponentially small, and need that many more digits.
    with mpmath.extraprec(int(30 * min(tau, 50)) if i + j + k else 0):
        return mpmath.invertlaplace(transform, tau, method="talbot")


class _Uptake(SpecialFunction):
    """`1 - Sum(amplitude * exp(-root^2 * tau))`. A subclass gives the terms."""

    @staticmethod
    def _mode(n: Any, math: Any, *parameters: Any) -> tuple[Any, Any]:
        """The amplitude and the squared root of term n; exact if `math` is SymPy."""
        raise NotImplementedError

    @staticmethod
    def _resistances(*parameters: Any) -> tuple[Any, Any]:
        """1/alpha and 1/Bi."""
        raise NotImplementedError

    def _start(self) -> sympy.Expr:
        depletion, _ = self._resistances(*self.args[1:])
        return 6 * (1 + depletion) * sympy.sqrt(self.args[0] / sympy.pi)

    @classmethod
    def eval(cls, tau: sympy.Expr, *parameters: sympy.Expr) -> sympy.Expr | None:
        return sympy.S.Zero if tau.is_zero else sympy.S.One if tau is sympy.oo else None

    def _term(self, n: Any) -> sympy.Expr:
        amplitude, rate = self._mode(n, sympy, *self.args[1:])
        return amplitude * sympy.exp(-rate * self.args[0])

    def definition(self) -> sympy.Expr:
        """The function as its series."""
        n = sympy.Dummy("n", integer=True, positive=True)
        return 1 - sympy.Sum(self._term(n), (n, 1, sympy.oo))

    def asymptote(self, point: Any) -> sympy.Expr | None:
        """The leading form as `tau` goes to 0 or to infinity."""
        if point == 0:
            return self._start()
        return 1 - self._term(sympy.S.One) if point == sympy.oo else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        free = sympy.symbols(f"x:{len(self.args)}", cls=sympy.Dummy)
        general = crank_derivative(free[0], *self._resistances(*free[1:]), 0, 0, 0)
        return general.diff(free[argindex - 1]).xreplace(dict(zip(free, self.args, strict=True)))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        tau, *parameters = self.args
        return crank_derivative(tau, *self._resistances(*parameters), 0, 0, 0)._eval_evalf(prec)

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        tau, *parameters = arguments
        modes = [cls._mode(n + 1, math, *parameters) for n in range(crank_recipe.TERMS)]
        return crank_recipe.uptake(math, tau, *cls._resistances(*parameters), modes)


class crank_infinite_bath(_Uptake):
    """`crank_infinite_bath(tau)`: the surface stays at its final loading."""

    nargs = 1

    @staticmethod
    def _mode(n: Any, math: Any, *parameters: Any) -> tuple[Any, Any]:
        return 6 / (n * math.pi) ** 2, (n * math.pi) ** 2

    @staticmethod
    def _resistances(*parameters: Any) -> tuple[Any, Any]:
        return 0, 0


class crank_finite_bath(_Uptake):
    """`crank_finite_bath(tau, alpha)`: at rest, the bath holds alpha times what the spheres do."""

    nargs = 2

    @staticmethod
    def _mode(n: Any, math: Any, *parameters: Any) -> tuple[Any, Any]:
        (alpha,) = parameters
        is_exact = math is sympy
        q = (
            finite_bath_root(n, alpha)
            if is_exact
            else crank_recipe.finite_bath_root(math, n, alpha)
        )
        return 6 * alpha * (alpha + 1) / (9 + 9 * alpha + (q * alpha) ** 2), q**2

    @staticmethod
    def _resistances(*parameters: Any) -> tuple[Any, Any]:
        return 1 / parameters[0], 0


class crank_film(_Uptake):
    """`crank_film(tau, biot)`: an infinite bath behind a film."""

    nargs = 2

    @staticmethod
    def _mode(n: Any, math: Any, *parameters: Any) -> tuple[Any, Any]:
        (biot,) = parameters
        beta = film_root(n, biot) if math is sympy else crank_recipe.film_root(math, n, biot)
        return 6 * biot**2 / (beta**2 * (beta**2 + biot * (biot - 1))), beta**2

    @staticmethod
    def _resistances(*parameters: Any) -> tuple[Any, Any]:
        return 0, 1 / parameters[0]

    def _start(self) -> sympy.Expr:
        return 3 * self.args[1] * self.args[0]


class crank_uptake(SpecialFunction):
    """`crank_uptake(tau, 1/alpha, 1/biot, m)`: with both a finite bath and a film.

    `m` is 1 for a slab, 2 for a cylinder and 3 for a sphere.
    """

    nargs = 4

    @classmethod
    def eval(cls, tau: sympy.Expr, *parameters: sympy.Expr) -> sympy.Expr | None:
        return sympy.S.Zero if tau.is_zero else sympy.S.One if tau is sympy.oo else None

    def _general(self) -> sympy.Expr:
        return crank_derivative(*self.args[:3], 0, 0, 0, self.args[3])

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return self._general().fdiff(argindex)

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return self._general().evalf(mpmath.libmp.prec_to_dps(prec)) if self.is_number else None

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        tau, depletion, resistance, dimensions = arguments
        return crank_recipe.uptake(math, tau, depletion, resistance, [], int(float(dimensions)))
