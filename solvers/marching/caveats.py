"""Saying so where a break or an event cannot be located, or leaves the equations ambiguous."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import product

import numpy as np
import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from eqmodels.solvers.discretisation.breaks import Breaks
from eqmodels.solvers.discretisation.constants import Constants
from eqmodels.solvers.discretisation.continuity import is_continuous
from eqmodels.solvers.discretisation.curves import Curve, TooIntricate
from eqmodels.solvers.discretisation.fluxes import balance_transport, conservative, curvature_of
from eqmodels.solvers.discretisation.locating import MOST_PIECES
from eqmodels.solvers.discretisation.reversal import diffusive_part
from eqmodels.solvers.discretisation.switches import JUMPS, has_variables, impulses
from eqmodels.solvers.marching.trajectory import Trajectory
from eqmodels.symbolic.errors import SolveError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.structure import free_positions, linear_parts
from eqmodels.symbolic.symbols import declared_in, is_time, kind_of

_PROBES = (0.03, 0.2, 0.5, 0.8, 0.97)  # shares of the other coordinates, at which a shape is seen
_TAIL = 1e-3  # of a shape's height


def may_have_caveats(breaks: Breaks) -> bool:
    """Whether `caveats` has anything to look at, which most models have not."""
    return bool(breaks.unplaced or breaks.drifting or breaks.along)


def caveats(breaks: Breaks, values: Mapping[str, float], span: float) -> Iterator[str]:
    """The text of each warning, at these values and for a run of this length."""
    for switch in breaks.unplaced:
        reason = "a variable" if has_variables(switch) else "two coordinates at once"
        yield (
            f"{text(switch)} depends on {reason}, so the solver cannot locate where it breaks. "
            "A narrow part may be missed, and the error estimate may be too low."
        )
    for node in {node for node, x in breaks.drifting if _is_narrow(breaks, node, x, values, span)}:
        yield (
            f"{text(node)} is narrow and depends on two coordinates at once, so no grid can be "
            "fitted to it. It may fall between the nodes; compare with a fine grid of your own."
        )
    for label, x, speed in _dispersed_speeds(breaks):
        start, end = _extent(x, values, span)
        held = {**values, breaks.form.time.name: 0.0}
        places = np.array([each.place for each in breaks.along[x].locate(start, end, values)])
        places = places[(start < places) & (places < end)]
        before, after = (speed.at(places + side * (end - start), held) for side in (-1e-11, 1e-11))
        if not np.allclose(before, after, rtol=1e-4, atol=0):
            yield (
                f"In {label!r} the speed jumps along {x}, so solute is not conserved there. For "
                "layers of different porosity, write porosity*c_t + u*c_z = porosity*D*c_zz."
            )


def refuse_lost_gradients(breaks: Breaks, names: Iterable[str]) -> None:
    """Raise `SolveError` if one of the named values moves a jump that was not located."""
    for switch in (x for x in (*breaks.unplaced, *_fronts(breaks)) if isinstance(x, JUMPS)):
        moving = {atom.declaration.name for atom in declared_in([switch])}
        for name in names:
            if name in moving or has_variables(switch):
                raise SolveError(
                    f"The gradient by {name} cannot be found, as it moves the jump of "
                    f"{text(switch)}, which has no fixed place. Write a smooth step, such as tanh."
                )


@lru_cache(maxsize=64)
def _fronts(breaks: Breaks) -> list[sympy.Basic]:
    """The jumps on a variable that the first output integrates, as the length of a spent zone does.

    Such an output is a staircase on any grid, with a slope of zero.
    """
    found = []
    for output in list(breaks.form.outputs.values())[:1]:
        for integral in output.atoms(sympy.Integral):
            jumps = integral.atoms(sympy.Heaviside, sympy.sign)
            for table in integral.atoms(sympy.Piecewise):
                plain = table.xreplace({x: sympy.Dummy() for x in table.atoms(AppliedUndef)})
                jumps |= set() if is_continuous(plain) else table.atoms(Relational)
            found += [x for x in jumps if has_variables(x) and free_positions(x)]
    return sorted(found, key=str)


@lru_cache(maxsize=64)
def _ends(x: sympy.Symbol) -> Constants:
    return Constants(x.declaration.extent)


def _extent(x: sympy.Symbol, values: Mapping[str, float], span: float) -> np.ndarray:
    return np.array([0, span]) if is_time(x) else _ends(x).values(values)


def _is_narrow(
    breaks: Breaks, node: sympy.Expr, x: sympy.Symbol, values: Mapping[str, float], span: float
) -> bool:
    others = [y for y in node.free_symbols if kind_of(y) == "coordinate" and y != x]
    probes = [np.interp(_PROBES, [0, 1], _extent(y, values, span)) for y in others]
    start, end = _extent(x, values, span)
    found = breaks.along[x].locate(start, end, values) if x in breaks.along else []
    edges = sorted({start, end, *(each.place for each in found)})
    shape = breaks.drifting[node, x]
    for point in product(*probes):
        held = {**values, **{y.name: at for y, at in zip(others, point, strict=True)}}
        try:
            cuts = shape.cuts(edges, held, MOST_PIECES)
        except TooIntricate:
            return True
        # The far tail of a feature that has pieces of its own is narrow too, but harmless.
        at_cuts = shape.curve.at(np.array(cuts), held)
        everywhere = shape.curve.at(np.array([*edges, *cuts]), held)
        pieces = np.searchsorted(edges, cuts)
        rises = abs(at_cuts - everywhere[pieces - 1])
        if (rises > _TAIL * np.ptp(everywhere)).any():
            return True
    return False


@lru_cache(maxsize=64)
def _dispersed_speeds(breaks: Breaks) -> list[tuple[str, sympy.Symbol, Curve]]:
    """The speeds of dispersed flow that might jump, unless they stand under a derivative."""
    found = []
    for balance in breaks.form.balances:
        for x in balance.positions & breaks.along.keys():
            transport = balance_transport(balance, x, curvature_of(breaks.form, x) or 0)
            for variable in transport.conductances if breaks.along[x].switches else ():
                parts = linear_parts(transport.rest, variable.diff(x))
                if parts is None or has_variables(parts[0]) or free_positions(parts[0]) != {x}:
                    continue
                # What belongs to the conductance, such as 2 D/r in a sphere, may jump with it.
                flow = parts[0] - diffusive_part(parts[0], transport.conductances[variable])
                if not impulses(conservative(balance)[0]) and flow.has(x):
                    found.append((balance.label, x, Curve(breaks.given(flow, {}), x)))
    return found


def event_caveats(trajectory: Trajectory, accuracy: float, has_gradients: bool) -> list[str]:
    """The events that did not happen, and those too near to their step's start to be followed."""
    texts = [
        f"{event.text!r} did not happen within its step, which ran to its full duration."
        for event in trajectory.missed
    ]
    for event, lead in trajectory.leads:
        # A step that ends at once has no end that moves, so the gradients jump there.
        if has_gradients and lead < accuracy:
            texts.append(
                f"When its step begins, {event.text!r} is within the solver's error of its "
                "threshold. The gradients depend on which side it is: ask for more accuracy, or "
                "move the threshold."
            )
    return list(dict.fromkeys(texts))
