"""One user's work, with the actions that change it and the way back from each."""

import copy
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from eqmodels.app.bench import edits, uploads
from eqmodels.app.bench.assembly import Assembler, Assembly
from eqmodels.app.bench.continuation import take_column_model
from eqmodels.app.bench.documents import opened
from eqmodels.app.bench.state import Document, State
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.symbolic.errors import InputError

_MOST_UNDONE = 100


class Workbench:
    """The state lives here and not in the browser, so a reload loses nothing."""

    def __init__(self, folder: Path) -> None:
        self.state = State()
        self._files = folder / "files"
        self._assembler = Assembler(folder)
        self._assembly: Assembly | None = None
        self._earlier: deque[State] = deque(maxlen=_MOST_UNDONE)
        self._last_field = ""

    @property
    def assembly(self) -> Assembly:
        """The study that the state amounts to."""
        if self._assembly is None:
            with held_warnings():  # the Data page shows the reader's
                self._assembly = self._assembler.assemble(self.state)
        return self._assembly

    @property
    def can_undo(self) -> bool:
        """Whether anything has been changed."""
        return bool(self._earlier)

    @contextmanager
    def _change(self, field: str, text: str = "") -> Iterator[None]:
        """A change that is refused leaves the state as it was, but for its text and the reason."""
        earlier = self.state
        self.state = copy.deepcopy(earlier)
        self.state.refused = {k: x for k, x in earlier.refused.items() if x[0] and k != field}
        try:
            yield
        except InputError as error:
            self.state = earlier
            earlier.refused[field] = (text, str(error))
            return
        except BaseException:
            self.state = earlier
            raise
        if not (field.startswith("slider:") and field == self._last_field):  # one drag, one step
            self._earlier.append(earlier)
        self._assembly, self._last_field = None, field

    def undo(self) -> None:
        """Go back by one change."""
        if self._earlier:
            self.state, self._assembly, self._last_field = self._earlier.pop(), None, ""

    def edit(self, field: str, text: str) -> None:
        """Take the text of one field."""
        before = self.assembly
        with self._change(field, text):
            if field == "text":
                self._rewrite(text)
            elif text.strip() or not field.startswith(("add", "another")):
                edits.edit(self.state, before, field, text.strip())

    def _rewrite(self, text: str) -> None:
        """The study's text replaces its tables. The runs that it never showed stay."""
        document = self._opened(text)
        document["runs"] += [run for run in self.state.runs if run.get("left_out")]
        self.state.document, self.state.centres = document, {}
        self.state.has_chosen_model = self.state.is_as_opened = True

    def _opened(self, text: str) -> Document:
        return opened(uploads.stored(self._files, "study.toml", text.encode(errors="replace")))

    def upload(self, files: list[tuple[str, bytes]]) -> None:
        """Add data, or open a study."""
        with self._change("upload"):
            self.state = uploads.with_uploads(self.state, files, self._files)

    def open_example(self, name: str) -> None:
        """Start again from one of the examples."""
        with self._change("upload"):
            self.state = uploads.example(name, self._files)

    def clear(self) -> None:
        """Start again from nothing."""
        with self._change("upload"):
            self.state = State()

    def remove_run(self, place: int) -> None:
        """Take a run away. The fields of the later ones move up."""
        with self._change("upload"):
            del self.state.runs[place : place + 1]
            self.state.refused, self.state.last_edited = {}, ""
            uploads.follow_data(self.state)
            if not self.state.runs and not self.state.has_chosen_model:
                self.state.document.pop("components", None)

    def keep_model(self) -> None:
        """Set the model aside as B, to be compared with what it is changed to."""
        document = self.assembly.document
        with self._change("keep"):
            self.state.kept = copy.deepcopy(document)
            self.state.pair = {"a": "(current)", "b": "(kept)"}

    def take_column_model(self, study: str, places: list[int], assumed: list[str]) -> None:
        """Carry on with the study that an analysis wrote for the runs at these places."""
        with self._change("continue"):
            take_column_model(self.state, self._opened(study), places, assumed)

    def take_values(self, values: Mapping[str, str]) -> None:
        """Set the sliders to a fit's estimates, which stay estimated."""
        before = self.assembly
        with self._change("adopt"):
            for name, text in values.items():
                edits.edit(self.state, before, f"value:{name}", text)
