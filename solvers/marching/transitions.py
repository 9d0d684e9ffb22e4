"""What a step does to the state as it begins."""

from collections.abc import Mapping

import numpy as np

from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.integrators.interface import Hold
from eqmodels.symbolic.errors import ParameterError


def mirrored(layout: Layout, state: np.ndarray) -> np.ndarray:
    """The state turned end for end on its grid, whose nodes lie symmetrically along a bed."""
    equations = layout.program.equations
    beds = [axis for axis, curvature in enumerate(equations.curvatures) if curvature is None]
    domains = [layout.program.fields.domains[field] for field in equations.unknowns]
    domains += [row.domain for row in equations.rows]
    places = [*layout.unknown_at, *(layout.unknowns + at for at in layout.row_at)]
    turned = state.copy()
    for domain, at in zip(domains, places, strict=True):
        if domain and domain[0] in beds:
            turned[at] = state[at.reshape(layout.shape(domain))[::-1].ravel()]
    return turned


def replaced(
    layout: Layout, state: np.ndarray, sources: Mapping[str, str | None]
) -> tuple[np.ndarray, np.ndarray]:
    """The state with variables taken from others or started afresh, and what holds each row."""
    variables = layout.program.equations.unknowns.values()
    places = {
        x.declaration.name: at
        for x, at in zip(variables, layout.unknown_at, strict=True)
        if x is not None
    }
    new, holds = state.copy(), Hold.STORED.for_all(layout.unknowns)
    for name, source in sources.items():
        if name not in places:  # it follows from the others
            continue
        if source is not None:
            if len(places.get(source, ())) != len(places[name]):
                raise ParameterError(
                    f"{name} cannot take the state of {source}, as their equations or grids differ."
                )
            new[places[name]] = state[places[source]]
        holds[np.isin(layout.owners, places[name])] = Hold.START if source is None else Hold.UNKNOWN
    if not holds.any():
        raise ParameterError(
            f"{', '.join(sources)} follow from other variables and have no state of their own. "
            f"Replace those too: {', '.join(places)}."
        )
    return new, holds
