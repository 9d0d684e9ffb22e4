"""Changes of the parameters that provably leave every output as it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy.polys.matrices import DomainMatrix

from eqmodels.algebra import numbers
from eqmodels.algebra.infeasibility import is_defined
from eqmodels.algebra.pieces import pieces
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.structure.coefficients import tabulated
from eqmodels.algebra.structure.jets import Across
from eqmodels.algebra.structure.reduction import (
    SolvedForm,
    constant_ratio,
    edges_in,
    functions_in,
    solved,
    vanishes,
)
from eqmodels.algebra.structure.scales import reference
from eqmodels.algebra.structure.system import JetSystem, is_parameter
from eqmodels.symbolic.printing import text

Direction = dict[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Symmetry:
    """The rate at which each parameter moves, and the proof that the outputs do not."""

    direction: Direction
    step: ProofStep


class Symmetries:
    """The search for symmetries, in which variables that are not observed may be rescaled."""

    def __init__(
        self, system: JetSystem, unknown: Sequence[sympy.Symbol], varied: Sequence[sympy.Symbol]
    ) -> None:
        parameters = {s for s in system.everything.free_symbols if is_parameter(s)}
        taken = [p.declaration.base_name for p in (*parameters, *unknown)]
        scales = {variable: reference(variable, taken) for variable in system.variables}
        self._unknown, self._scales = list(unknown), {s: v for v, s in scales.items()}
        self._unscaled = dict.fromkeys(self._scales, sympy.S.One)
        self._scaled = system.scaled(scales)
        self._constants = (parameters - set(varied)) | self._scales.keys()

    @cached_property
    def _form(self) -> SolvedForm:
        return solved(self._scaled)

    @cached_property
    def _coefficients(self) -> list[sympy.Expr]:
        table = tabulated(self._form, self._constants)
        return list(dict.fromkeys(value for value in table.values() if not value.is_number))

    def coefficients(self) -> list[sympy.Expr]:
        """The expressions through which the parameters enter the equations."""
        return [value.xreplace(self._unscaled) for value in self._coefficients]

    def keeping_coefficients(self) -> list[Symmetry]:
        """The symmetries that leave the solved equations term for term as they are."""
        return self._keeping(self._coefficients, [*self._scales, *self._unknown])

    def keeping(self, combinations: Sequence[sympy.Expr]) -> list[Symmetry]:
        """The directions that keep these expressions, where they are proved to be symmetries."""
        return self._keeping(combinations, self._unknown)

    def _keeping(self, kept: Sequence[sympy.Expr], moving: list[sympy.Symbol]) -> list[Symmetry]:
        slopes = [
            [_logarithmic(value, x) for x in moving] for value in sorted(kept, key=sympy.count_ops)
        ]
        rows = [
            [sympy.factor(slope.xreplace(self._unscaled)) for slope in slopes[index]]
            for index in numbers.independent(slopes)
        ]
        found = []
        for vector in _null_space(rows or [[sympy.S.Zero] * len(moving)]):
            direction = {
                x: sympy.factor(x * n) for x, n in zip(moving, vector, strict=True) if n != 0
            }
            # With a switch in it, a direction may be infinite on one side.
            if not all(is_defined(each.value) for each in pieces(sympy.Tuple(*direction.values()))):
                continue
            step = self._step(direction)
            moved = {x: rate for x, rate in direction.items() if x in self._unknown}
            if moved and all(map(vanishes, step.residuals)):
                found.append(Symmetry(moved, step))
        return found

    def _change(self, expression: sympy.Expr, direction: Direction) -> sympy.Expr:
        total = sympy.Add(*(rate * expression.diff(x) for x, rate in direction.items()))
        return total.xreplace(self._unscaled)

    def _residuals(self, direction: Direction) -> list[sympy.Expr]:
        """What must be zero. A function whose arguments stay put is then a constant to the rest."""
        values = sympy.Tuple(*self._form.rules.values(), *self._form.outputs.values())
        residuals: list[sympy.Expr] = []
        held: dict[sympy.Expr, sympy.Dummy] = {}

        def change(expression: sympy.Expr) -> sympy.Expr:
            found = self._change(expression.xreplace(held), direction)
            return found.xreplace({s: part.xreplace(self._unscaled) for part, s in held.items()})

        for part in sorted(functions_in(values), key=sympy.count_ops):
            if part.has(*direction) and all(isinstance(each, sympy.Expr) for each in part.args):
                changes = [change(argument) for argument in part.args]
                if not part.has(Across) and all(map(vanishes, changes)):
                    residuals += changes
                    held[part] = sympy.Dummy(real=True)
        residuals += map(change, values)
        # A relation, and the edge at which a term switches, may change by a multiple of itself.
        for zero in (*self._form.rest, *edges_in(sympy.Tuple(*values, *self._form.rest))):
            moved, at_rest = change(zero), zero.xreplace(self._unscaled)
            ratio = 0 if vanishes(moved) else constant_ratio(moved, at_rest)
            residuals.append(moved - ratio * at_rest)
        return residuals

    def _step(self, direction: Direction) -> ProofStep:
        names = {s: sympy.Symbol(variable.name) for s, variable in self._scales.items()}
        rates = [
            f"d {names.get(x, x)} = {text(rate.xreplace(self._unscaled) * names.get(x, 1))}"
            for x, rate in direction.items()
        ]
        reason = "No equation, condition or output changes along the direction"
        return ProofStep(", ".join(rates), reason, residuals=tuple(self._residuals(direction)))


def _logarithmic(value: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    return sympy.Add(*(x * factor.diff(x) / factor for factor in sympy.Mul.make_args(value)))


def _null_space(rows: list[list[sympy.Expr]]) -> list[list[sympy.Expr]]:
    """A basis of the null space. Each sum and function counts as a symbol, which is quicker."""
    matrix = sympy.Matrix(rows)
    held = {part: sympy.Dummy() for part in functions_in(matrix) | matrix.atoms(sympy.Add)}
    exact = DomainMatrix.from_Matrix(matrix.xreplace(held)).to_field()
    reduced, pivots = exact.rref()
    basis = reduced.nullspace_from_rref(pivots).to_Matrix()
    return basis.xreplace({symbol: part for part, symbol in held.items()}).tolist()
