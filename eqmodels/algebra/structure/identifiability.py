"""Structural identifiability: what exact measurements of the outputs could determine."""

from collections.abc import Iterable
from typing import Any

import sympy

from eqmodels.algebra.deadline import within
from eqmodels.algebra.structure.evidence import Evidence
from eqmodels.algebra.structure.findings import Identifiability
from eqmodels.algebra.structure.system import JetSystem, checked, is_parameter, level_of, observed
from eqmodels.symbolic.errors import ParameterError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import kind_of, split_name


def identifiability(
    model: Model,
    *,
    known: Iterable[Any] = (),
    estimate: Iterable[Any] | None = None,
    outputs: Iterable[str] | None = None,
    vary: Iterable[Any] = (),
    time_limit: float = 60,
) -> Identifiability:
    """Which parameters the outputs determine, and which combinations where they do not.

    The unknowns are those to `estimate`; by default, all that are neither declared nor listed as
    `known`. One run with constant inputs is measured, or as many as are needed in which the
    conditions named in `vary` differ.
    """
    written = checked(model, "Identifiability")
    given, varied = _named(written, known), _named(written, vary)
    unknown = [p for p in written.parameters if not (p.declaration.known or p in given + varied)]
    if estimate is not None:
        unknown = _named(written, estimate)
    if both := [p for p in unknown if p in given + varied]:
        raise ParameterError(f"{both[0]} is both estimated and given. Name it only once.")
    if not unknown:
        raise ParameterError(f"{model.name} has no unknown parameter. Name some in estimate=.")
    names = _outputs(written, outputs)
    system = JetSystem.of(written).observing({name: name for name in names}).with_constant_inputs()
    absent = [
        p for p in written.parameters if p.declaration.default == 0 and p not in unknown + varied
    ]
    system = system.replaced(dict.fromkeys(absent, sympy.S.Zero))
    time = written.time if written.is_dynamic else None
    found = within(
        time_limit, lambda: Evidence(system, unknown, varied, time, time_limit / 4).conclude()
    )
    return Identifiability(model, tuple(names), tuple(p.name for p in varied), *found)


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | sympy.Basic) else list(given)


def _named(model: Model, names: Iterable[Any]) -> list[sympy.Symbol]:
    found = []
    for name in _listed(names):
        for atom in model.named(name.declaration.name if kind_of(name) else str(name)):
            if kind_of(atom) not in ("parameter", "input"):
                raise ParameterError(
                    f"{name} is a {kind_of(atom)} of {model.name}. Name a parameter."
                )
            found.append(atom if is_parameter(atom) else level_of(atom.declaration))
    return list(dict.fromkeys(found))


def _outputs(model: Model, names: Iterable[str] | None) -> list[str]:
    found = []
    for name in observed(model) if names is None else _listed(names):
        if not (matches := [k for k in model.outputs if name in (k, split_name(k)[0])]):
            hint = suggestion(str(name), model.outputs)
            raise ParameterError(f"{model.name} has no output {name!r}. {hint}")
        found += matches
    if not found:
        raise ParameterError(
            f"Name at least one output of {model.name}: {', '.join(model.outputs)}."
        )
    return list(dict.fromkeys(found))
