"""Structural identifiability: what exact measurements of the outputs could determine."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import sympy

from eqmodels.algebra import proof
from eqmodels.algebra.deadline import attempt, within
from eqmodels.algebra.pieces import resolved
from eqmodels.algebra.solving import Solution
from eqmodels.algebra.structure.evidence import Conclusion, Evidence
from eqmodels.algebra.structure.findings import Identifiability, conclusion
from eqmodels.algebra.structure.responses import as_formula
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

    Parameters
    ----------
    model : Model
    known : names
        Parameters that are given, besides those declared `known`. They may have any value.
    estimate : names, optional
        The unknowns. By default, all that are not known. Any other parameter whose
        default is 0 is taken at 0, and a note says so.
    outputs : names, optional
        What is measured. By default, every output but further integrals over a position.
    vary : names
        Conditions that differ between runs, of which there are as many as needed. Without any,
        one run with constant inputs is measured.
    time_limit : float
        Seconds.

    Returns
    -------
    Identifiability

    Raises
    ------
    ParameterError
        If a name is not the model's, or nothing is left to estimate.
    ComputationError
        If the time limit is reached.

    Examples
    --------
    >>> eq.identifiability(lib.modified_thomas).combinations
    (theta_1/theta_2: identifiable (proved),)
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
    named = [*unknown, *varied, *given]
    absent = [p for p in written.parameters if p.declaration.default == 0 and p not in named]
    zeros = {p: sympy.S.Zero for p in absent if system.everything.has(p)}
    system = system.replaced(zeros).map(resolved)
    found = within(time_limit, _analysed, written, system, zeros, unknown, varied, time_limit / 4)
    notes = [
        f"{p} is taken at its default, 0. For any other value, name it in known=." for p in zeros
    ]
    result = Identifiability(
        model,
        tuple(names),
        tuple(p.name for p in varied),
        found.parameters,
        found.combinations,
        proof.Proof(),
        (*notes, *found.notes),
    )
    if not any(finding.proved for finding in found.parameters):
        return result
    return replace(result, proof=proof.argued(partial(_steps, result, zeros, found.steps)))


def _analysed(
    model: Model,
    system: JetSystem,
    zeros: Solution,
    unknown: list[sympy.Symbol],
    varied: list[sympy.Symbol],
    seconds: float,
) -> Conclusion:
    """A linear model with positions is analysed by its transfer function, which is a formula."""
    has_positions = model.is_dynamic and len(model.coordinates) > 1
    linear = (
        attempt(seconds, as_formula, model, list(system.outputs), zeros) if has_positions else None
    )
    if linear is None:
        time = model.time if model.is_dynamic else None
        return Evidence(system, unknown, varied, time, seconds).conclude()
    found = Evidence(
        linear.responses, unknown, varied, None, seconds, linear.combinations
    ).conclude()
    return found._replace(steps=(*linear.steps, *found.steps))


def _steps(
    result: Identifiability, zeros: Solution, steps: tuple[proof.ProofStep, ...]
) -> Iterator[proof.ProofStep]:
    yield proof.given(result.model)
    for parameter in zeros:
        yield proof.ProofStep(f"{parameter} = 0", "Its default", premise=True)
    yield from steps
    yield conclusion(result)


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
