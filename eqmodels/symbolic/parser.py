"""Expressions from text. The text is data: it is parsed against a whitelist and never run."""

import ast
import keyword
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

import sympy

from eqmodels.symbolic import limits
from eqmodels.symbolic.errors import InputError, ModelError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter, Variable, kind_of, split_name, total

Lookup = Callable[[str], sympy.Expr]


class Function(NamedTuple):
    """A further function that text may call, with `arity` arguments."""

    build: Callable[..., sympy.Expr]
    arity: int


Functions = Mapping[str, Function | Callable[[sympy.Expr], sympy.Expr]]

_AS_IN_SYMPY = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh erf erfc"
_ONE_ARGUMENT = {name: getattr(sympy, name) for name in _AS_IN_SYMPY.split()} | {
    "ln": sympy.log,
    "log10": lambda x: sympy.log(x, 10),
    "arctan": sympy.atan,
    "abs": sympy.Abs,
    "total": total,
}
_TWO_ARGUMENTS = {"min": sympy.Min, "max": sympy.Max}
FUNCTION_NAMES = (*_ONE_ARGUMENT, *_TWO_ARGUMENTS, "if")
_COMPARISONS = {
    ast.Lt: sympy.Lt,
    ast.LtE: sympy.Le,
    ast.Gt: sympy.Gt,
    ast.GtE: sympy.Ge,
    ast.Eq: sympy.Eq,
    ast.NotEq: sympy.Ne,
}
_ESCAPE = "_word_"
# The sign between the sides of an equation, unlike that in <=, >=, == and !=.
EQUALS = re.compile(r"(?<![<>=!])=(?!=)")


def parse_expression(text: str, lookup: Lookup, functions: Functions | None = None) -> sympy.Expr:
    """An expression whose names, such as `c` or `q_max[Pb]`, are resolved by `lookup`."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ModelError(f"An expression may have at most {limits.EXPRESSION_LENGTH} characters.")
    source = " ".join(re.sub("[−–]", "-", text.replace("^", "**")).split())
    # Names such as lambda are ordinary symbols here.
    source = re.sub(r"\b\w+\b", lambda m: _ESCAPE * keyword.iskeyword(m[0]) + m[0], source)
    # As Python's words, & and | bind more loosely than a comparison, which is how people read them.
    source = re.sub(rf"&|(?<=[\w)\]]) ?\b{_ESCAPE}and\b", " and ", source)
    source = re.sub(rf"\||(?<=[\w)\]]) ?\b{_ESCAPE}or\b", " or ", source)
    try:
        if "#" in source:
            raise SyntaxError("a comment")
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ModelError(
            f"Cannot read the expression {_short(text)}. Write arithmetic like 'a*x/(1 + b*x^2)', "
            "with every * written out and the brackets balanced."
        ) from None
    return _Reader(text, source, lookup, functions or {}).read(tree.body, 0)


def parse_equation(text: str, lookup: Lookup, functions: Functions | None = None) -> sympy.Eq:
    """An equation with one `=`."""
    sides = EQUALS.split(text)
    if len(sides) != 2:
        raise ModelError(f"The equation {_short(text)} needs exactly one '=', as in 'y = a*x'.")
    return sympy.Eq(*(parse_expression(side, lookup, functions) for side in sides), evaluate=False)


def parse_formula(
    text: str,
    independent: Iterable[str],
    *,
    known: Iterable[str] = (),
    positive: Iterable[str] = (),
    units: Mapping[str, str] | None = None,
    name: str = "formula",
    functions: Functions | None = None,
) -> Model:
    """A formula such as `y = a*x`. Every name that is neither side's variable is a parameter."""
    independent, known, positive, units = list(independent), [*known], [*positive], units or {}
    symbols: dict[str, sympy.Expr] = {}
    on_the_left = set(re.findall(r"[^\W\d]\w*", EQUALS.split(text)[0]))

    def lookup(word: str) -> sympy.Expr:
        unit = units.get(word, units.get(split_name(word)[0], ""))
        domain = "positive" if word in positive else "real"
        is_first = symbols.keys() <= {*independent, *known}
        if word in independent or (word in on_the_left and is_first and word not in known):
            return symbols.setdefault(word, Variable(word, unit, domain=domain))
        return symbols.setdefault(word, Parameter(word, unit, domain=domain, known=word in known))

    equation = parse_equation(text, lookup, functions)
    for role, words in {"independent": independent, "known": known, "positive": positive}.items():
        for word in words:
            if word not in symbols:
                hint = suggestion(word, symbols)
                raise ModelError(f"{word!r} is listed as {role} but is not in the equation. {hint}")
    if not any(kind_of(s) == "variable" and word not in independent for word, s in symbols.items()):
        raise ModelError(f"Put what {_short(text)} predicts first on the left, as in 'y = a*x'.")
    return Model({name: equation}, independent=[symbols[word] for word in independent], name=name)


def _short(text: str) -> str:
    return repr(text.strip() if len(text) <= 80 else text[:77] + "...")


class _Reader:
    def __init__(self, text: str, source: str, lookup: Lookup, functions: Functions) -> None:
        self._functions = {**_ONE_ARGUMENT, **_TWO_ARGUMENTS, **functions}
        self._text = text
        self._source = source.encode()
        self._lookup = lookup

    def _refuse(self, reason: str) -> ModelError:
        return ModelError(f"In {_short(self._text)}: {reason}")

    def _segment(self, node: ast.expr) -> str:
        return self._source[node.col_offset : node.end_col_offset].decode().replace(_ESCAPE, "")

    def read(self, node: ast.expr, depth: int) -> sympy.Expr:
        if depth > limits.EXPRESSION_DEPTH:
            raise self._refuse(f"it is nested more than {limits.EXPRESSION_DEPTH} levels deep.")
        match node:
            case ast.Constant(value=int() | float()):
                return self._number(self._segment(node))
            case ast.Name(id="pi"):
                return sympy.pi
            case ast.Name() | ast.Subscript(value=ast.Name(), slice=ast.Name()):
                return self._lookup(self._segment(node).replace(" ", ""))
            case ast.UnaryOp(op=ast.USub()):
                return -self.read(node.operand, depth + 1)
            case ast.UnaryOp(op=ast.UAdd()):
                return self.read(node.operand, depth + 1)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self._sane(self._sum(node, depth))
            case ast.BinOp(op=ast.Mult() | ast.Div() | ast.Pow()):
                left, right = self.read(node.left, depth + 1), self.read(node.right, depth + 1)
                if isinstance(node.op, ast.Pow):
                    return self._sane(self._power(left, right))
                return self._sane(left * right if isinstance(node.op, ast.Mult) else left / right)
            case ast.Call(func=ast.Name(id=function), keywords=[]) if function == f"{_ESCAPE}if":
                return self._choice(node.args, depth)
            case ast.Compare() | ast.BoolOp():
                raise self._refuse(
                    f"{_short(self._segment(node))} is a condition, not a number. Use it like "
                    "'if(x > a, 1, 0)'."
                )
            case ast.Call(func=ast.Name(id=function), keywords=[]):
                return self._sane(self._call(function, node.args, depth))
        raise self._refuse(
            f"{_short(self._segment(node))} is not arithmetic. Use numbers, names, + - * / ^ and "
            "functions such as exp."
        )

    def _choice(self, nodes: list[ast.expr], depth: int) -> sympy.Expr:
        """`if(condition, value, ..., otherwise)` is the value after the first that holds."""
        if len(nodes) < 3 or len(nodes) % 2 == 0:
            raise self._refuse("write if(condition, value, otherwise), like 'if(x > a, 1, 0)'.")
        branches = []
        for condition, value in zip(nodes[::2], nodes[1::2], strict=False):
            branches.append((self.read(value, depth + 1), self._condition(condition, depth + 1)))
        return sympy.Piecewise(*branches, (self.read(nodes[-1], depth + 1), True))

    def _condition(self, node: ast.expr, depth: int) -> sympy.Basic:
        if depth > limits.EXPRESSION_DEPTH:
            raise self._refuse(f"it is nested more than {limits.EXPRESSION_DEPTH} levels deep.")
        if isinstance(node, ast.BoolOp):
            join = sympy.And if isinstance(node.op, ast.And) else sympy.Or
            return join(*(self._condition(part, depth + 1) for part in node.values))
        if not isinstance(node, ast.Compare):
            raise self._refuse(
                f"{_short(self._segment(node))} is not a condition. Compare two values, like "
                "'x > a', and join comparisons with & or |."
            )
        values = [self.read(part, depth + 1) for part in (node.left, *node.comparators)]
        if any(value.has(sympy.Piecewise) for value in values):
            raise self._refuse("a condition cannot hold another if. Join the two with & or |.")
        links = zip(node.ops, values, values[1:], strict=False)  # a chain such as a < x < b
        try:
            return sympy.And(*(_COMPARISONS[type(op)](left, right) for op, left, right in links))
        except TypeError:
            raise self._refuse("what a condition compares must be real.") from None

    def _sum(self, node: ast.expr, depth: int) -> sympy.Expr:
        terms = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            terms.append(node)
            node = node.left
        first = self.read(node, depth + 1)
        signs = [(-1 if isinstance(term.op, ast.Sub) else 1, term.right) for term in terms[::-1]]
        return sympy.Add(first, *(sign * self.read(term, depth + 1) for sign, term in signs))

    def _number(self, digits: str) -> sympy.Rational:
        if not re.fullmatch(r"[\d.]+(?:[eE][-+]?\d{1,9})?", digits):
            raise self._refuse(f"{_short(digits)} is not a decimal number.")
        number = Decimal(digits)
        if max(len(digits), abs(number.adjusted())) > limits.NUMBER_DIGITS:
            raise self._refuse(f"a number may have at most {limits.NUMBER_DIGITS} digits.")
        return sympy.Rational(*number.as_integer_ratio())

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        self._limit_exponent(exponent.as_coeff_Add()[0] if exponent.free_symbols else exponent)
        self._limit_logarithms(exponent)
        return base**exponent

    def _limit_exponent(self, exponent: sympy.Expr) -> None:
        if abs(exponent) > limits.EXPONENT:
            raise self._refuse(f"an exponent may be at most {limits.EXPONENT}.")

    def _limit_logarithms(self, exponent: sympy.Expr) -> None:
        """SymPy turns exp(n*log(x)) into the power x**n."""
        for term in sympy.Add.make_args(exponent):
            if term.has(sympy.log):
                self._limit_exponent(term.as_coeff_Mul()[0])

    def _call(self, function: str, nodes: list[ast.expr], depth: int) -> sympy.Expr:
        functions = self._functions
        if function not in functions:
            raise self._refuse(f"{function!r} is not a function. {suggestion(function, functions)}")
        build, count = functions[function], 2 if function in _TWO_ARGUMENTS else 1
        if isinstance(build, Function):
            build, count = build
        if len(nodes) != count:
            raise self._refuse(f"{function} takes {count} argument{'s' * (count - 1)}.")
        arguments = [self.read(node, depth + 1) for node in nodes]
        if function == "exp":
            self._limit_logarithms(arguments[0])
        try:
            return build(*arguments)
        except InputError:
            raise
        except ValueError:
            raise self._refuse(f"the arguments of {function} must be real.") from None

    def _sane(self, value: sympy.Expr) -> sympy.Expr:
        """Checked after every operation, so that no later one starts from something huge."""
        largest = 10**limits.NUMBER_DIGITS
        if value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I):
            raise self._refuse("a part of it is infinite, undefined or not real.")
        for factor in sympy.Mul.make_args(value):
            if factor.is_Pow and factor.exp.is_Rational:
                self._limit_exponent(factor.exp)
            if factor.is_Rational:
                too_large = max(abs(factor.p), factor.q) > largest
            elif factor.is_number:
                approximate = factor.evalf(5)
                if not approximate.is_real:
                    raise self._refuse("a part of it is not real.")
                too_large = abs(approximate) > largest or 0 < abs(approximate) * largest < 1
            else:
                continue
            if too_large:
                raise self._refuse(f"a number may have at most {limits.NUMBER_DIGITS} digits.")
        return value
