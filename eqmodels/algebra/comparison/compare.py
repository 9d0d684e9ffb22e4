"""Comparing two models."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from eqmodels.algebra.comparison.approximation import with_approximation
from eqmodels.algebra.comparison.dynamic.search import DynamicInquiry
from eqmodels.algebra.comparison.formulas import FormulaInquiry
from eqmodels.algebra.comparison.result import Comparison
from eqmodels.algebra.comparison.verdict import judged
from eqmodels.algebra.deadline import OutOfTime, within
from eqmodels.symbolic.errors import InputError, ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import total

TIME_LIMIT = 60.0


def compare(
    a: Model,
    b: Model,
    mapping: Mapping[Any, Any] | None = None,
    *,
    over: tuple[Any, Any] | None = None,
    parameters: Mapping[Any, Any] | None = None,
    time_limit: float = TIME_LIMIT,
) -> Comparison:
    """Find and prove how two models are related.

    Parameters
    ----------
    a, b : Model
        Formulas, dynamic models, or one of each.
    mapping : mapping, optional
        Some or all of B's parameters, as text or expressions in A's, to be verified.
    over : pair, optional
        A range of the argument, such as `("0 min", "2 h")`. The result then also has the largest
        difference between the curves there.
    parameters : mapping, optional
        The values at which that difference is measured.
    time_limit : float
        Seconds, after which the verdict is `undecided`. What was proved by then is kept.

    Returns
    -------
    Comparison

    Raises
    ------
    ModelError
        If either is not a sound model.
    ParameterError
        If the mapping names what the models do not have.

    Examples
    --------
    >>> found = eq.compare(lib.thomas, lib.yoon_nelson)
    >>> found.verdict, found.mapping["yoon_nelson_rate"]
    ('equivalent', feed*thomas_rate)
    """
    a, b = written_alike(a, b)
    if mapping is not None and not isinstance(mapping, Mapping):
        raise InputError("Offer the mapping by name, like {'r': 'k*c0'}.")
    is_dynamic = a.is_dynamic and b.is_dynamic
    inquiry = DynamicInquiry(a, b, mapping) if is_dynamic else FormulaInquiry(a, b, mapping)
    try:
        stopped = within(time_limit, inquiry.run)
    except OutOfTime as error:
        stopped = f"{error} A longer one may settle it."
    result = judged(a, b, *inquiry.findings(), stopped)
    if inquiry.counterexample:
        result = replace(result, witness=inquiry.counterexample)
    return with_approximation(result, mapping, over, parameters)


def written_alike(a: Model, b: Model) -> tuple[Model, Model]:
    """Both for the same components. Two laws for mixtures are told apart only by a mixture."""
    for model in (a, b):
        if not isinstance(model, Model):
            raise ModelError(
                f"Expected a model, such as lib.thomas or eq.load(path).model, but got {model!r}."
            )
    generic = [m.written_out() != m and not m.components for m in (a, b)]
    if a.components or b.components:
        names = a.components or b.components
    elif all(generic) or (any(generic) and len(a.independent) != len(b.independent)):
        names = tuple(str(i + 1) for i in range(max(2, len(a.independent), len(b.independent))))
    else:
        names = ()

    def written(model: Model) -> Model:
        mixture = any(equation.has(total) for equation in model.equations)
        plain = len(model.independent) <= 1 and bool(a.components or b.components)
        expand = names and not model.components and (mixture or plain)
        return model.for_components(names) if expand else model.written_out()

    return written(a), written(b)
