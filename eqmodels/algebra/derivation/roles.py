"""Which quantity is the liquid's concentration, found from structure and units, not from names."""

from collections.abc import Iterator

import sympy

from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.symbolic.symbols import kind_of, split_name
from eqmodels.symbolic.units import parse_unit


def concentrations(system: FlatSystem) -> list[sympy.Expr]:
    """The symbols that stand for the liquid, one for each solute."""
    found = next(filter(None, _readings(system)), None)
    if found is None:
        raise NotDerivable(
            "nothing marks the liquid's concentration. Declare it as an eq.Input, or name it "
            "among the outputs as 'concentration'."
        )
    return found


def _readings(system: FlatSystem) -> Iterator[list[sympy.Expr]]:
    """Ways to tell, the surest first."""
    model = system.model
    if not model.is_dynamic:
        if len(system.variables) != len(system.residuals):
            raise NotDerivable(
                f"it has {len(system.residuals)} equations for {len(system.variables)} unknowns. "
                "List the concentrations as independent=[...], and add the balance of sites."
            )
        arguments = [x for x in model.independent if kind_of(x) == "variable"]
        yield [x for x in arguments if _is_concentration(x) or not x.declaration.unit]
        return
    if system.bed is not None:
        yield system.differentiated(system.bed)
    observed = [
        system.flat(value)
        for name, value in model.outputs.items()
        if split_name(name)[0] in ("concentration", "outlet")
    ]
    yield [each for each in observed if kind_of(each)]
    changing = [v for v in system.differentiated(system.t) if len(system.field(v).args) == 1]
    dissolved = [v for v in changing if _is_concentration(v)]
    if len(dissolved) < len(system.differentiated(system.t)):
        yield dissolved
    given = [p for p in model.parameters if p.name in system.input_names]
    yield [p for p in given if _is_concentration(p)]
    balances = sympy.Tuple(*filter(system.is_integrated_balance, system.residuals))
    yield [
        v
        for v in system.variables
        if v not in changing and balances.has(v) and _is_concentration(v)
    ]
    if len(system.variables) > len(system.residuals):
        yield [v for v in system.variables if v not in changing and _is_concentration(v)]
    if len(changing) > 1 and model.conditions:
        filled = [v for v, value in system.start(changing).items() if value != 0]
        yield filled if len(filled) == 1 else []
    constants = [
        p for p in model.parameters if _is_concentration(p) and p.declaration.default is None
    ]
    yield [p for p in constants if p.declaration.known]
    yield constants if len(constants) == 1 else given


def _is_concentration(atom: sympy.Expr) -> bool:
    unit = parse_unit(atom.declaration.unit)
    return (
        unit.dimension.get("length") == -3
        and len(unit.dimension) == 2
        and (unit.solute_power == 1 or kind_of(atom) == "variable")
    )
