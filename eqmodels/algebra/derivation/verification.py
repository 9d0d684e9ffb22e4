"""What must vanish if a solution satisfies a model's equations and conditions."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import sympy

from eqmodels.algebra.derivation.elimination import eliminate
from eqmodels.algebra.derivation.fields import inserted, value_at
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.system import FlatSystem, condition_statement
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.structure import free_positions

Solution = Mapping[sympy.Expr, sympy.Expr]


class Front(NamedTuple):
    """A moving boundary. The solution holds where `passed` is positive, and `ahead` elsewhere."""

    passed: sympy.Expr
    ahead: Solution


class Requirement(NamedTuple):
    """One thing that a solution must satisfy: `residual` is zero wherever `region` is positive."""

    label: str
    statement: sympy.Basic
    residual: sympy.Expr
    region: sympy.Expr = sympy.S.One

    def inside_region(self, t: sympy.Symbol | None) -> sympy.Expr:
        """The residual in the positive distance from the front, which roots of it may need."""
        distance = sympy.Dummy(positive=True)
        moved, _ = eliminate([self.region - distance], [] if t is None else [t])
        return self.residual.xreplace(moved)


def requirements(
    system: FlatSystem, solution: Solution, front: Front | None = None
) -> Iterator[Requirement]:
    """Each equation and condition with the solution in it, on each side of a front."""
    model = system.model
    sides = {"": (solution, sympy.S.One)}
    if front:
        sides = {
            " behind the front": (solution, front.passed),
            " ahead of the front": (front.ahead, -front.passed),
        }
    for where, (values, region) in sides.items():
        for label, equation in zip(model.labels, model.equations, strict=True):
            residual = inserted(equation.lhs - equation.rhs, values)
            yield Requirement(f"{label!r}{where}", equation, residual, region)
        for each in model.conditions:
            there = region.subs(each.coordinate, each.point)
            if sign(_within_extents(there)) != -1:
                residual = inserted(each.equation.lhs - each.equation.rhs, values)
                label = f"the condition at {each.coordinate} = {each.point}{where}"
                residual = value_at(residual, each.coordinate, each.point)
                yield Requirement(label, condition_statement(each), residual, there)
    if front:
        yield from _jumps(system, solution, front)


def _within_extents(expression: sympy.Expr) -> sympy.Expr:
    """The expression with each position somewhere between its ends."""
    rule = {}
    for x in free_positions(expression):
        (lower, upper), u = x.declaration.extent, sympy.Dummy(positive=True)
        rule[x] = (lower + upper * u) / (1 + u)
    return expression.xreplace(rule)


def _jumps(system: FlatSystem, behind: Solution, front: Front) -> Iterator[Requirement]:
    """A jump in a variable puts an impulse in its derivatives, and the impulses must cancel."""
    path, _ = eliminate([front.passed], [system.t, *system.positions])
    if not path:
        raise NotDerivable(f"the front {text(front.passed)} = 0 cannot be solved for the time.")
    ((x, place),) = path.items()

    def jump(field: sympy.Expr, *along: sympy.Symbol) -> sympy.Expr:
        difference = behind[field] - front.ahead[field]
        return value_at(difference.diff(*along) if along else difference, x, place)

    for label, residual in zip(system.model.labels, system.residuals, strict=True):
        impulses, continuous = [], []
        for derivative in system.derivatives(residual):
            field, (*lower, last), points = system.meaning[derivative]
            slope = residual.diff(derivative)
            if points:
                continue
            if slope.free_symbols & system.meaning.keys():
                continuous.append(jump(field, *lower))
            else:
                impulses.append(
                    (slope * front.passed.diff(last)).subs(x, place) * jump(field, *lower)
                )
            continuous += [jump(field)] if lower else []
        for each in (*continuous, sympy.Add(*impulses)) if impulses or continuous else ():
            yield Requirement(f"{label!r} across the front", equal(x, place), each)


def verify(
    sheet: Worksheet,
    system: FlatSystem,
    solution: Solution,
    front: Front | None = None,
    assuming: Iterable[sympy.Basic] = (),
) -> None:
    """Prove on the sheet that the solution satisfies the whole model."""
    needed = list(requirements(system, solution, front))
    sides = ", on both sides of the front and across it" if front else ""
    sheet.prove(
        "Verify by substitution into the original model.",
        f"Every equation and condition holds{sides}.",
        [each.inside_region(system.t) for each in needed],
        assuming,
    )
