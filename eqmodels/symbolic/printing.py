"""Equations as text and as LaTeX, with variables shown by name alone."""

import re
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from eqmodels.symbolic.symbols import Declaration, kind_of

_LATEX_SPECIALS = {"\\": r"\backslash ", "~": r"\sim ", "^": r"\wedge ", " ": r"\ "}


def _is_at_a_point(applied: sympy.Expr) -> bool:
    return applied.args != applied.declaration.over


class _TextPrinter(StrPrinter):
    def _print_Function(self, applied: sympy.Expr) -> str:
        if kind_of(applied) and not _is_at_a_point(applied):
            return applied.declaration.name
        return super()._print_Function(applied)

    def _print_table_curve(self, curve: sympy.Expr) -> str:
        primes = "'" * int(curve.args[1])
        return f"table{primes}({self._print(curve.args[0])})"

    def _print_Derivative(self, derivative: sympy.Derivative) -> str:
        return f"diff({self.stringify([derivative.expr, *derivative.variables], ', ')})"

    def _print_Equality(self, equation: sympy.Eq) -> str:
        return f"{self._print(equation.lhs)} = {self._print(equation.rhs)}"


class _LatexPrinter(LatexPrinter):
    def _name(self, declared: Declaration) -> str:
        name = declared.latex
        if not name and re.search(r"[a-z]{4}", declared.base_name):
            known = self._deal_with_super_sub(declared.base_name)
            name = known if known.startswith("\\") else latex_words(declared.base_name)
        name = name or self._deal_with_super_sub(declared.base_name)
        if declared.component is None:
            return name
        component = latex_words(declared.component)
        subscripted = re.fullmatch(r"([^_]+)_(?:\{(.*)\}|(\w))", name)
        if subscripted and not name.startswith(r"\mathrm"):
            return f"{subscripted[1]}_{{{subscripted[2] or subscripted[3]},{component}}}"
        return f"{{{name}}}_{{{component}}}"

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        if kind_of(symbol):
            return self._name(symbol.declaration)
        return super()._print_Symbol(symbol, style)

    def _print_Function(self, applied: sympy.Expr, exp: str | None = None) -> str:
        if not kind_of(applied):
            return super()._print_Function(applied, exp)
        name = self._name(applied.declaration)
        if _is_at_a_point(applied):
            name += rf"\left({', '.join(map(self._print, applied.args))}\right)"
        return name if exp is None else f"{{{name}}}^{{{exp}}}"

    def _print_table_curve(self, curve: sympy.Expr, exp: str | None = None) -> str:
        primes = "'" * int(curve.args[1])
        body = rf"\mathrm{{table}}{primes}\left({self._print(curve.args[0])}\right)"
        return body if exp is None else f"{{{body}}}^{{{exp}}}"

    def _print_total(self, summed: sympy.Expr, exp: str | None = None) -> str:
        body = rf"\sum_j \left({self._print(summed.args[0])}\right)_j"
        return body if exp is None else rf"\left({body}\right)^{{{exp}}}"

    def _print_Derivative(self, derivative: sympy.Derivative) -> str:
        if not kind_of(derivative.expr):
            return super()._print_Derivative(derivative)
        d = r"\partial " if len(derivative.expr.args) > 1 else "d"

        def order(n: int) -> str:
            return f"^{{{n}}}" if n > 1 else ""

        below = " ".join(f"{d}{self._print(x)}{order(n)}" for x, n in derivative.variable_count)
        above = f"{d.strip()}{order(derivative.derivative_count)} {self._print(derivative.expr)}"
        return rf"\frac{{{above}}}{{{below}}}"


def text(expression: Any) -> str:
    """An expression or equation as readable text."""
    return _TextPrinter().doprint(expression)


def latex(expression: Any) -> str:
    """An expression or equation as LaTeX, without delimiters."""
    return _LatexPrinter().doprint(expression)


def latex_words(words: str) -> str:
    """A user's text, upright and inert, for use inside a formula."""
    escaped = re.sub(r"[\\~^ {}_$%&#]", lambda m: _LATEX_SPECIALS.get(m[0], "\\" + m[0]), words)
    return rf"\mathrm{{{escaped}}}"
