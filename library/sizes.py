"""Particles of several sizes in one reactor."""

from dataclasses import replace

import sympy

from eqmodels.library.particle import Particle, equal
from eqmodels.library.shape import r
from eqmodels.library.symbols import condition, particle_radius
from eqmodels.symbolic.clauses import Condition
from eqmodels.symbolic.symbols import declared_in, kind_of, redeclare, substitute

MOST_SIZES = 10


def of_sizes(particle: Particle, liquid: sympy.Expr, count: int) -> Particle:
    """The mixture of `count` sizes of a particle in that liquid.

    Size 1 has the radius `size1_radius` and the variables `q_size1` and so on. `size1_share` is its
    mass in any unit: the shares need not add up to 1.
    """
    sizes = [_resized(particle, liquid, number) for number in range(1, count + 1)]
    shares = [
        condition(f"size{n}_share", "", f"w_{{{n}}}", "relative mass of a size", "nonnegative")
        for n in range(1, count + 1)
    ]

    def mean(values: list[sympy.Expr]) -> sympy.Expr:
        return sum(share * x / sum(shares) for share, x in zip(shares, values, strict=True))

    return replace(
        sizes[0],
        equations={label: e for size in sizes for label, e in size.equations.items()},
        conditions=[each for size in sizes for each in size.conditions],
        uptake=mean([size.uptake for size in sizes]),
        loading=mean([size.loading for size in sizes]),
        sizes=tuple(sizes),
    )


def _resized(particle: Particle, liquid: sympy.Expr, number: int) -> Particle:
    radius = condition(f"size{number}_radius", "mm", f"R_{{{number}}}", "radius of a size")
    own_r = redeclare(r, base_name=f"r_size{number}", extent=(sympy.S.Zero, radius))
    rule = {particle_radius: radius, r: own_r}
    for x in declared_in([*particle.equations.values(), particle.q_star]):
        if kind_of(x) == "variable" and x != liquid:
            declared = x.declaration
            over = tuple(rule.get(y, y) for y in declared.over)
            rule[x] = redeclare(
                x, base_name=f"{declared.base_name}_size{number}", over=over, latex=""
            )

    def moved(expression: sympy.Expr) -> sympy.Expr:
        return substitute(expression, rule)

    def sides(equation: sympy.Eq) -> sympy.Eq:
        return equal(moved(equation.lhs), moved(equation.rhs))

    return Particle(
        {f"{label}, size {number}": sides(e) for label, e in particle.equations.items()},
        [
            Condition(moved(c.coordinate), moved(c.point), sides(c.equation))
            for c in particle.conditions
        ],
        moved(particle.uptake),
        moved(particle.loading),
        moved(particle.q_star),
        moved(particle.local),
        particle.assumption,
    )
