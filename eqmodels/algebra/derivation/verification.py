"""What must vanish if a solution satisfies a model's equations and conditions."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import sympy

from eqmodels.algebra.derivation.elimination import eliminate
from eqmodels.algebra.derivation.fields import inserted, value_at
from eqmodels.algebra.derivation.jumps import Jump
from eqmodels.algebra.derivation.regions import Front, Solution
from eqmodels.algebra.derivation.system import FlatSystem, condition_statement
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.signs import sign, stretched
from eqmodels.symbolic.structure import free_positions


class Requirement(NamedTuple):
    """One thing that a solution must satisfy, wherever all of `region` is positive.

    The `residual` is zero, or if it is a `margin`, not negative.
    """

    label: str
    statement: sympy.Basic
    residual: sympy.Expr
    region: tuple[sympy.Expr, ...] = ()
    is_margin: bool = False

    def entry(self, t: sympy.Symbol | None) -> dict[sympy.Expr, sympy.Expr]:
        """The time in terms of a new positive symbol, so that it stays inside the region."""
        if not self.region or t is None:
            return {}
        first, second, *_ = (*self.region, 1)
        moved, _ = eliminate([first - sympy.Dummy(positive=True) * second], [t])
        return moved

    def inside_region(self, t: sympy.Symbol | None) -> sympy.Expr:
        """The residual in the positive distance from a front, which roots of it may need."""
        return self.residual.xreplace(self.entry(t))


def requirements(
    system: FlatSystem, solution: Solution, fronts: Sequence[Front] = ()
) -> Iterator[Requirement]:
    """Each equation and condition with the solution in it, on each side of each front."""
    pieces = [solution, *(front.ahead for front in fronts)]
    names = [f"front {len(fronts) - i}" for i in range(len(fronts))]
    names = ["the front"] if len(fronts) == 1 else names
    for i, values in enumerate(pieces):
        region = [-front.passed for front in fronts[:i][-1:]]
        region += [front.passed for front in fronts[i : i + 1]]
        where = f" behind {names[i]}" if i < len(fronts) else f" ahead of {names[-1]}" if i else ""
        yield from _within(system, values, tuple(region), where)
    for behind, front, name in zip(pieces, fronts, names, strict=False):
        jump = Jump(system, behind, front)
        path = equal(jump.x, jump.place)
        for label, residual in zip(system.model.labels, system.residuals, strict=True):
            for each in jump.balances(residual):
                yield Requirement(f"{label!r} across {name}", path, each)
        if (margin := jump.entropy_margin()) is not None:
            yield Requirement(f"the entropy condition at {name}", path, margin, is_margin=True)


def _within(
    system: FlatSystem, values: Solution, region: tuple[sympy.Expr, ...], where: str
) -> Iterator[Requirement]:
    model = system.model
    for label, equation in zip(model.labels, model.equations, strict=True):
        residual = inserted(equation.lhs - equation.rhs, values)
        yield Requirement(f"{label!r}{where}", equation, residual, region)
    for each in model.conditions:
        there = tuple(bound.subs(each.coordinate, each.point) for bound in region)
        if not any(sign(_within_extents(bound)) == -1 for bound in there):
            residual = inserted(each.equation.lhs - each.equation.rhs, values)
            label = f"the condition at {each.coordinate} = {each.point}{where}"
            residual = value_at(residual, each.coordinate, each.point)
            yield Requirement(label, condition_statement(each), residual, there)


def _within_extents(expression: sympy.Expr) -> sympy.Expr:
    """The expression with each position somewhere between its ends."""
    positions = free_positions(expression)
    rule = {x: stretched(sympy.Dummy(positive=True), *x.declaration.extent) for x in positions}
    return expression.xreplace(rule)


def verify(
    sheet: Worksheet,
    system: FlatSystem,
    solution: Solution,
    fronts: Sequence[Front] = (),
    assuming: Iterable[sympy.Basic] = (),
) -> None:
    """Prove on the sheet that the solution satisfies the whole model."""
    sides = ", on both sides of the front and across it" if fronts else ""
    sheet.prove(
        "Verify by substitution into the original model.",
        f"Every equation and condition holds{sides}.",
        [each.inside_region(system.t) for each in requirements(system, solution, fronts)],
        assuming,
    )
