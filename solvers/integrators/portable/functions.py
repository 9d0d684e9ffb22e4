"""The system as CasADi expressions, and calls that carry derivatives."""

import threading
from collections.abc import Mapping, Sequence

import casadi
import numpy as np
import sympy

from eqmodels.solvers.discretisation.fields import elapsed
from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.discretisation.program import Kernel

# CasADi's symbolic expressions must not be built by two threads at once.
BUILDING = threading.RLock()


def nodal_values(
    layout: Layout, unknowns: casadi.SX, constants: casadi.SX
) -> dict[sympy.Symbol, casadi.SX]:
    """Every field at every node. The constants start with the time."""
    equations, domains = layout.program.equations, layout.program.fields.domains
    values = {elapsed: constants[0]}
    for field, grid in zip(equations.nodes, layout.grids, strict=True):
        values[field] = casadi.SX(grid.nodes)
    for field, at in zip(equations.unknowns, layout.unknown_at, strict=True):
        values[field] = unknowns[at.tolist(), 0]
    for stage in layout.program.stages:
        if isinstance(stage, Kernel):
            nodes, rows = layout.count(stage.domain), []
            for x in stage.inputs:
                at = layout.spread(np.arange(values[x].numel()), domains[x], stage.domain)
                rows.append(values[x][at.tolist(), 0].T)
            inputs = casadi.vertcat(casadi.SX(0, nodes), *rows)
            outputs = stage.function.map(nodes)(inputs, constants[1:, 0])
            values |= {field: outputs[i, :].T for i, field in enumerate(stage.outputs)}
        else:
            matrix = layout.matrix(stage, domains[stage.operand]).tocsc()
            pattern = casadi.Sparsity(
                *matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist()
            )
            product = casadi.DM(pattern, matrix.data) @ values[stage.operand]
            values[stage.output] = casadi.densify(product)
    return values


def by_row(
    layout: Layout, values: Mapping[sympy.Symbol, casadi.SX], fields: Sequence[sympy.Symbol | None]
) -> casadi.SX:
    """One field for each of the program's rows, in the layout's order; zero where it has none."""
    rows = casadi.SX.zeros(layout.unknowns)
    for at, field in zip(layout.row_at, fields, strict=True):
        if field is not None:
            rows[at.tolist(), 0] = values[field]
    return rows


def with_derivatives(function: casadi.Function, *arguments: np.ndarray) -> list[np.ndarray]:
    """Calls a function on matrices of values and derivatives, in forward mode.

    Left to choose, CasADi may take the adjoint of an integrator, which is far less accurate.
    """
    values = function.call([argument[:, 0] for argument in arguments])
    directions = arguments[0].shape[1] - 1
    if not directions:
        return [value.full()[..., None] for value in values]
    seeds = [argument[:, 1:] for argument in arguments]
    slopes = function.forward(directions).call([*(a[:, 0] for a in arguments), *values, *seeds])
    return [
        np.stack([value.full(), *np.hsplit(slope.full(), directions)], axis=-1)
        for value, slope in zip(values, slopes, strict=True)
    ]
