"""The same model as somebody else would write it."""

from sympy import Eq

import eqmodels as eq
from eqmodels.symbolic.symbols import redeclare, substitute


def disguised(model):
    """Every variable and coordinate renamed, and the equations reversed, scaled and moved to one
    side. Parameters and inputs keep their names, so that results can be compared."""
    model = model.written_out()
    rule = {
        x: redeclare(x, base_name=f"x{9 - i}", latex="") for i, x in enumerate(model.coordinates)
    }
    for i, v in enumerate((*model.unknowns, *model.inputs)):
        name = f"w{99 - i}" if v in model.unknowns else v.declaration.base_name
        over = tuple(rule[x] for x in v.declaration.over)
        rule[v] = redeclare(v, base_name=name, over=over, latex="", description="")
    model = model.replace(outputs=model.outputs).map(lambda each: substitute(each, rule))

    def turned(equation):
        return Eq(0, 3 * equation.rhs - 3 * equation.lhs, evaluate=False)

    conditions = [eq.at(c.coordinate, c.point, turned(c.equation)) for c in model.conditions]
    equations = [turned(each) for each in model.equations]
    return eq.Model(
        equations[::-1], conditions[::-1], model.outputs, alternatives=model.alternatives
    )
