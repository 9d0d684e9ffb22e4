"""A model compiled for its grids. Compiled pieces are kept, so that runs and solves share them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import sympy

from eqmodels.solvers.discretisation.breaks import Breaks
from eqmodels.solvers.discretisation.constants import Constants
from eqmodels.solvers.discretisation.equations import discretise
from eqmodels.solvers.discretisation.grids import Grid
from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.discretisation.pieces import Variant
from eqmodels.solvers.discretisation.program import Program
from eqmodels.solvers.discretisation.reversal import with_reversible_series
from eqmodels.solvers.integrators.choice import integrator_for, requested_integrator
from eqmodels.solvers.integrators.interface import IntegrationError, Integrator
from eqmodels.solvers.integrators.portable.functions import BUILDING
from eqmodels.symbolic import limits
from eqmodels.symbolic.balances import SolvableForm
from eqmodels.symbolic.symbols import split_name


@dataclass(frozen=True, eq=False)
class Compiled:
    """All of a model that does not depend on the grids."""

    program: Program
    constants: Constants  # those of the program
    sizes: Constants


@dataclass(frozen=True, eq=False)
class GriddedModel:
    """A compiled model on its grids."""

    compiled: Compiled
    layout: Layout
    integrator: Integrator


def principal_outputs(form: SolvableForm) -> list[str]:
    """The first output, for each component."""
    names = list(form.outputs)
    return [name for name in names if split_name(name)[0] == split_name(names[0])[0]]


_PLAIN = Variant()


def breaks_of(form: SolvableForm, ramped: frozenset[str]) -> Breaks:
    """Where the equations break, if the inputs and parameters named `ramped` follow a series."""
    with BUILDING:
        return _breaks_of(form, ramped)


_breaks_of = lru_cache(maxsize=64)(Breaks)


def compiled(
    form: SolvableForm,
    limited: frozenset[sympy.Symbol] = frozenset(),
    audited: bool = False,
    variant: Variant = _PLAIN,
) -> Compiled:
    """`audited` adds ledgers and observes every variable, as `profile NAME`."""
    with BUILDING:
        return _compiled(form, limited, audited, variant)


@lru_cache(maxsize=32)
def _compiled(
    form: SolvableForm, limited: frozenset[sympy.Symbol], audited: bool, variant: Variant
) -> Compiled:
    if variant.is_reversible:
        form = with_reversible_series(form)
    principal = principal_outputs(form)
    observed = {name: form.outputs[name] for name in (*principal, *form.outputs)}
    if audited:
        variables = (*form.unknowns, *form.definitions)
        observed |= {f"profile {x.declaration.name}": x for x in variables}
    equations = discretise(form, observed, len(principal), limited, audited, variant)
    program = Program(equations, equations.principal)
    return Compiled(program, Constants(program.constants), Constants(program.sizes))


def system(model: Compiled, grids: tuple[Grid, ...]) -> GriddedModel:
    """The model on these grids, with the integrator that the environment asks for."""
    with BUILDING:
        return _system(model, grids, requested_integrator())


@lru_cache(maxsize=24)
def _system(model: Compiled, grids: tuple[Grid, ...], integrator: str) -> GriddedModel:
    domains = [model.program.fields.domains[x] for x in model.program.equations.unknowns]
    if sum(math.prod(grids[axis].size for axis in domain) for domain in domains) > limits.UNKNOWNS:
        reason = f"it would take more than {limits.UNKNOWNS} unknowns"
        raise IntegrationError(reason, math.nan, out_of_work=True)
    layout = Layout(model.program, grids)
    return GriddedModel(model, layout, integrator_for(layout, integrator))
