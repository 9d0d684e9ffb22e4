"""Grouping models into classes that draw the same curves."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from eqmodels.algebra.comparison.compare import TIME_LIMIT, compare
from eqmodels.algebra.comparison.result import Comparison
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.model import Model


@dataclass(frozen=True)
class Classes(Sequence[tuple[Model, ...]]):
    """Groups of equivalent models, in the order given.

    Attributes
    ----------
    groups : tuple of tuples of Model
    comparisons : tuple of Comparison
        The proofs: each model against the first of its group, and the first models of the groups
        against each other.

    Examples
    --------
    >>> eq.classify([lib.langmuir, lib.langmuir_dissociation])
    1. langmuir = langmuir_dissociation
    """

    groups: tuple[tuple[Model, ...], ...]
    comparisons: tuple[Comparison, ...]

    def __getitem__(self, index: Any) -> Any:
        return self.groups[index]

    def __len__(self) -> int:
        return len(self.groups)

    def __iter__(self) -> Iterator[tuple[Model, ...]]:
        return iter(self.groups)

    @property
    def names(self) -> list[list[str]]:
        """The models' names, by group."""
        return [[model.name for model in group] for group in self.groups]

    def __repr__(self) -> str:
        lines = [f"{i}. {' = '.join(names)}" for i, names in enumerate(self.names, 1)]
        between = [c for c in self.comparisons if c.verdict not in ("equivalent", "different")]
        return "\n".join([*lines, *(comparison.headline for comparison in between)])


def classify(models: Iterable[Model], *, time_limit: float = TIME_LIMIT) -> Classes:
    """Group the models that are proved equivalent.

    Parameters
    ----------
    models : list of Model
    time_limit : float
        Seconds, for each comparison.

    Returns
    -------
    Classes

    Raises
    ------
    ModelError
        If anything in the list is not a model.

    Examples
    --------
    >>> eq.classify([lib.langmuir, lib.freundlich, lib.langmuir_dissociation]).names
    [['langmuir', 'langmuir_dissociation'], ['freundlich']]
    """
    listed = (
        list(models) if isinstance(models, Iterable) and not isinstance(models, Model) else None
    )
    if listed is None or not all(isinstance(model, Model) for model in listed):
        raise ModelError("Give a list of models, such as [lib.thomas, lib.yoon_nelson].")
    groups: list[list[Model]] = []
    comparisons: list[Comparison] = []
    for model in listed:
        against = []
        for group in groups:
            against.append(compare(group[0], model, time_limit=time_limit))
            if against[-1].verdict == "equivalent":
                group.append(model)
                comparisons.append(against[-1])
                break
        else:
            groups.append([model])
            comparisons += against
    return Classes(tuple(map(tuple, groups)), tuple(comparisons))
