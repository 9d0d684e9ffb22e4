"""The check that every sum adds like to like."""

import re
from collections.abc import Callable, Iterable
from fractions import Fraction

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanFunction

from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import Declaration, kind_of, total
from eqmodels.symbolic.units import Dimension, describe, multiply, parse_unit

Measure = Callable[[Declaration], Dimension]

_KEEP_DIMENSION = (sympy.Add, sympy.Max, sympy.Min, sympy.Abs, sympy.Mod, total, Relational)


def declared_dimension(declared: Declaration) -> Dimension:
    """The dimension of the declared unit."""
    return parse_unit(declared.unit).dimension


def dimension_of(
    expression: sympy.Basic, where: str = "the expression", measure: Measure = declared_dimension
) -> Dimension:
    """The dimension of an expression; `ModelError` if it has none."""
    return _Analysis(where, measure).of(expression)


def solute_power_of(expression: sympy.Basic) -> Fraction:
    """The power of solute in an expression (see `Unit`); 0 if its terms disagree."""

    def measure(declared: Declaration) -> Dimension:
        return multiply({}, {"solute": parse_unit(declared.unit).solute_power})

    try:
        return dimension_of(expression, measure=measure).get("solute", Fraction(0))
    except ModelError:
        return Fraction(0)


def _units_in(term: sympy.Basic) -> list[str]:
    return [x.declaration.unit for x in term.atoms(sympy.Symbol, AppliedUndef) if kind_of(x)]


def _counts_solute_clearly(term: sympy.Basic) -> bool:
    """Whether plain grams are solute or sorbent cannot be told."""
    units = _units_in(term)
    return all(parse_unit(unit).solute_power or not re.search(r"g\b|gram", unit) for unit in units)


def check_dimensions(model: EquationSet, measure: Measure = declared_dimension) -> None:
    """Raise `ModelError` for the first term that does not fit its neighbours."""
    for label, equation in zip(model.labels, model.equations, strict=True):
        dimension_of(equation, f"{label!r} ({text(equation)})", measure)
    for condition in model.conditions:
        dimension_of(condition.equation, f"the condition {condition}", measure)
    for name, output in model.outputs.items():
        dimension_of(output, f"the output {name!r}", measure)
    for x in model.coordinates:
        _Analysis(f"the extent of {x}", measure).common([x, *(x.declaration.extent or ())])


class _Analysis:
    def __init__(self, where: str, measure: Measure) -> None:
        self._where = where
        self._measure = measure
        self._known: dict[sympy.Basic, Dimension] = {}

    def of(self, node: sympy.Basic) -> Dimension:
        if node not in self._known:
            self._known[node] = self._derive(node)
        return self._known[node]

    def _derive(self, node: sympy.Basic) -> Dimension:
        if kind_of(node):
            return self._measure(node.declaration)
        if isinstance(node, _KEEP_DIMENSION):
            return self.common(term for side in node.args for term in sympy.Add.make_args(side))
        if node.is_Mul:
            return self._product((factor, 1) for factor in node.args)
        if node.is_Pow:
            return self._power(node)
        if isinstance(node, sympy.Derivative):
            return self._product([(node.expr, 1), *((x, -n) for x, n in node.variable_count)])
        if isinstance(node, sympy.Integral):
            return self._product([(node.function, 1), *((self._span(x), 1) for x in node.limits)])
        if isinstance(node, sympy.DiracDelta):  # its second argument counts derivatives
            return self._product([(node.args[0], -1 - sum(node.args[1:]))])
        if node.is_Dummy:  # SymPy's stand-in for an argument, as in the slope of floor(z/d)
            return {}
        if isinstance(node, sympy.Subs | sympy.Sum):
            return self.of(node.args[0])
        if isinstance(node, BooleanFunction):  # &, | and ~ join comparisons of any dimensions
            for condition in node.args:
                self.of(condition)
            return {}
        if isinstance(node, sympy.Piecewise):
            for _, condition in node.args:
                self.of(condition)
            return self.common(value for value, _ in node.args)
        for argument in node.args:
            if isinstance(node, sympy.Heaviside | sympy.sign):
                self.of(argument)
            else:
                self._require_plain(argument, f"the argument of {type(node).__name__}")
        return {}

    @staticmethod
    def _span(limits: sympy.Tuple) -> sympy.Basic:
        return next(
            (part for part in limits if not part.is_number and not part.is_Dummy), limits[0]
        )

    def _product(self, factors: Iterable[tuple[sympy.Basic, int]]) -> Dimension:
        result: Dimension = {}
        for factor, power in factors:
            result = multiply(result, self.of(factor), Fraction(int(power)))
        return result

    def _power(self, node: sympy.Pow) -> Dimension:
        self._require_plain(node.exp, "an exponent")
        if node.exp.is_number:
            power = Fraction(float(node.exp)).limit_denominator(1000)
            return multiply({}, self.of(node.base), power)
        self._require_plain(node.base, f"what is raised to the power {text(node.exp)}")
        return {}

    def common(self, terms: Iterable[sympy.Basic]) -> Dimension:
        dimensioned = [(t, self.of(t)) for t in terms if t not in (0, 0.0, sympy.oo, -sympy.oo)]
        if not dimensioned:
            return {}
        dimensions = [dimension for _, dimension in dimensioned]
        usual, expected = max(dimensioned, key=lambda pair: dimensions.count(pair[1]))
        for term, dimension in dimensioned:
            if dimension != expected:
                missing = multiply(expected, dimension, Fraction(-1))
                raise ModelError(
                    f"In {self._where}, the term {text(term)} is {describe(dimension)}, but "
                    f"{text(usual)} is {describe(expected)}. Check the units of its symbols, or "
                    f"supply the missing factor of {describe(missing)}."
                )
        if any(term.is_number for term, _ in dimensioned):
            for term, _ in dimensioned:
                self._refuse_loading(term, "stands beside a plain number")
        self._compare_loadings([term for term, _ in dimensioned])
        return expected

    def _compare_loadings(self, terms: list[sympy.Basic]) -> None:
        """Where mass enters through loadings alone, dimensions cannot tell q from q**2."""
        if self._measure is not declared_dimension:
            return
        powers = {}
        for term in terms:
            units = [parse_unit(unit) for unit in _units_in(term)]
            is_plain = all("mass" not in unit.dimension for unit in units)
            if is_plain and _counts_solute_clearly(term) and not term.is_number:
                powers[solute_power_of(term)] = term
        if len(powers) > 1:
            first, second, *_ = powers.values()
            raise ModelError(
                f"In {self._where}, {text(first)} and {text(second)} have different powers of "
                "solute per sorbent. Give their constants the matching unit, like 'g/(mg*min)'."
            )

    def _refuse_loading(self, term: sympy.Basic, place: str) -> None:
        """mg/g has no dimension, so a number beside it would silently be taken in kg/kg."""
        if (
            self._measure is declared_dimension
            and _counts_solute_clearly(term)
            and solute_power_of(term)
        ):
            raise ModelError(
                f"In {self._where}, {text(term)} is solute per sorbent, but {place}. Declare that "
                "number, or a reference value to divide by, as a Parameter with its unit."
            )

    def _require_plain(self, node: sympy.Basic, role: str) -> None:
        if dimension := self.of(node):
            raise ModelError(
                f"In {self._where}, {role} must be dimensionless, but {text(node)} is "
                f"{describe(dimension)}. Check its units, or divide it by a reference value."
            )
        self._refuse_loading(node, f"is {role}")
