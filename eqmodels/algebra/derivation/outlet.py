"""A bed is solved for what leaves it. A model may report something else: a blend, or a port."""

import sympy

from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.worksheet import Worksheet
from eqmodels.algebra.normal_form import is_zero
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import join_name


def other_output(
    system: FlatSystem, c: sympy.Expr, end: sympy.Expr, feed: sympy.Expr
) -> str | None:
    """The output that is reported in place of `c` at the bed's `end`, if there is one."""
    outputs, z = system.model.outputs, system.bed
    leaving = system.flat(system.field(c).subs(z, end))

    def shows_it(value: sympy.Expr) -> bool:
        if z in value.free_symbols:  # a profile, which includes the end
            return True
        if value.has(sympy.Integral):
            return False
        flat = system.flat(value)
        return is_zero(flat - leaving) or is_zero(flat * feed - leaving)

    named = join_name("outlet", c.declaration.component)
    candidates = [named] if named in outputs else list(outputs)
    if not candidates or any(shows_it(outputs[name]) for name in candidates):
        return None
    return candidates[0]


def state_bed_alone(sheet: Worksheet, system: FlatSystem, end: sympy.Expr, output: str) -> None:
    """Say that the results from here on are not those of `output`."""
    place = f"{system.bed} = {text(end)}"
    sheet.state(
        "Follow what leaves the bed itself.",
        (),
        [f"the outlet is taken at {place}, in place of the model's output {output!r}"],
    )
    but = ", except in 'exact'," if "exact" in sheet.results else ""
    sheet.notes.append(
        f"Times and outlets{but} are those of the bed itself, at {place}. The model's output "
        f"{output!r} is something else."
    )
