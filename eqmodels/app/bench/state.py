"""All that the user has entered, whether or not it is valid."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eqmodels.study.document import FORMAT

Document = dict[str, Any]  # the tables of a study file

_FIRST_MODEL = {"reactor": "column", "film": True, "particle": "pore_diffusion"}


def empty_document() -> Document:
    """The general rate model, with no data."""
    return {"format": FORMAT, "model": dict(_FIRST_MODEL), "parameters": {}, "runs": [], "fit": {}}


@dataclass
class State:
    """A study in the making. Its `[[runs]]` name their files by the keys of `files`.

    A run's table may also have `left_out`, which no study file ever gets.
    """

    document: Document = field(default_factory=empty_document)
    files: dict[str, Path] = field(default_factory=dict)
    has_chosen_model: bool = False  # until then, the first data choose it
    is_as_opened: bool = False  # an opened study keeps even the values that its model does not use
    shown_run: int = 0
    spans: dict[str, str] = field(default_factory=dict)  # how far curves go where there are no data
    centres: dict[str, Any] = field(default_factory=dict)  # of the sliders that have been moved
    assumed: set[str] = field(default_factory=set)  # values from an analysis, not yet confirmed
    with_mechanisms: bool = True  # whether an analysis fits column models too
    design: dict[str, str] = field(default_factory=dict)
    pair: dict[str, str] = field(default_factory=lambda: {"a": "thomas", "b": "yoon_nelson"})
    kept: Document | None = None  # a study set aside, to compare its model with a later one
    last_edited: str = ""  # the field that is blamed for a message that names no other
    refused: dict[str, tuple[str, str]] = field(default_factory=dict)  # by field: text and reason

    @property
    def runs(self) -> list[Document]:
        """The `[[runs]]` tables."""
        return self.document["runs"]

    @property
    def used_runs(self) -> list[int]:
        """The places of the runs that are fitted."""
        return [place for place, run in enumerate(self.runs) if not run.get("left_out")]

    @property
    def components(self) -> list[str]:
        """The names of the solutes; none for one unnamed solute."""
        return self.document.get("components", [])
