"""The addresses of the workbench. An action answers with the page as it then stands."""

import io
import threading
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any

import flask
import jinja2

from eqmodels import __version__
from eqmodels.app.bench.uploads import EXAMPLES
from eqmodels.app.bench.workbench import Workbench
from eqmodels.app.guards import guard
from eqmodels.app.views.data_page import cards
from eqmodels.app.views.job_pages import job_page
from eqmodels.app.views.model_page import ModelPages
from eqmodels.app.work.jobs import Jobs, archive_of
from eqmodels.app.work.tasks import KINDS, exported, task_for, whole_study
from eqmodels.data import limits
from eqmodels.study.document import MAX_BYTES
from eqmodels.symbolic.errors import InputError

PAGES = {
    "data": "Data",
    "analyze": "Analyse",
    "model": "Model",
    "fit": "Fit",
    "design": "Design",
    "compare": "Compare",
    "study": "Study file",
}
LARGEST_REQUEST = limits.FILE_BYTES + 1_000_000  # a file at the limit, and its wrapping


class Site:
    """The pages of one workbench. Requests take turns at it."""

    def __init__(self, folder: Path) -> None:
        self.bench, self.jobs = Workbench(folder), Jobs(folder)
        self._model_pages = ModelPages()
        self._turn = threading.RLock()

    def application(self, token: str, port: int) -> flask.Flask:
        """The site, behind its guards."""
        app = flask.Flask("eqmodels.app", static_url_path=f"/{token}/static")
        app.config.update(MAX_CONTENT_LENGTH=LARGEST_REQUEST, MAX_FORM_MEMORY_SIZE=3 * MAX_BYTES)
        app.jinja_options = {
            "autoescape": True,
            "undefined": jinja2.StrictUndefined,
            "trim_blocks": True,
            "lstrip_blocks": True,
        }
        guard(app, token, port)
        page = f"<any({', '.join(PAGES)}):page>"
        app.add_url_rule(f"/{token}/", "first", self._page)
        app.add_url_rule(f"/{token}/{page}", "page", self._page)
        app.add_url_rule(f"/{token}/{page}", "act", self._act, methods=["POST"])
        app.add_url_rule(f"/{token}/report.css", "style", _report_style)
        app.add_url_rule(f"/{token}/progress", "progress", self._progress)
        app.add_url_rule(f"/{token}/download/<kind>/<name>", "download", self._download)
        return app

    def _page(self, page: str = "data", is_sliding: bool = False) -> str:
        with self._turn:
            state, assembly = self.bench.state, self.bench.assembly
            view: Any
            if page == "data":
                view = cards(state)
            elif page == "model":
                view = self._model_pages.page(state, assembly, is_sliding)
            elif page == "study":
                view = exported(assembly.document)
            else:
                view = job_page(page, state, assembly, self.jobs)
            return flask.render_template(
                f"{'job' if page in KINDS else page}.html.jinja",
                page=page,
                pages=PAGES,
                view=view,
                refused=state.refused,
                problem=assembly.problem,
                can_undo=self.bench.can_undo,
                running=self.jobs.running,
                examples=EXAMPLES,
                largest=limits.FILE_BYTES,
                version=__version__,
            )

    def _act(self, page: str) -> str:
        with self._turn:
            earlier = self.bench.state
            action, _, name = flask.request.form["action"].partition(":")
            self._do(action, name)
            try:
                return self._page(page, name.startswith("slider:"))
            except Exception:
                # A fault of ours must not leave the user with a state that no page can show.
                if self.bench.state is not earlier:
                    self.bench.undo()
                raise

    def _do(self, action: str, name: str) -> None:
        bench = self.bench
        buttons = {
            "undo": bench.undo,
            "clear": bench.clear,
            "keep": bench.keep_model,
            "cancel": self.jobs.cancel,
            "adopt": self._adopt,
            "continue": self._continue,
        }
        if action in buttons:
            with suppress(InputError):  # of a button on a page that is out of date
                buttons[action]()
        elif action == "edit":
            bench.edit(name, flask.request.form["text"])
        elif action == "upload":
            files = flask.request.files.getlist("files")
            bench.upload([(file.filename or "", file.read()) for file in files])
        elif action == "example" and name in EXAMPLES:
            bench.open_example(name)
        elif action == "remove" and name.isdecimal():
            bench.remove_run(int(name))
        elif action == "start" and name in KINDS:
            with suppress(InputError):  # the page that is sent back says what is in the way
                self.jobs.start(task_for(name, bench.state, bench.assembly))
        else:
            flask.abort(400)

    def _continue(self) -> None:
        job = self.jobs.results.get("analyze")
        state, assembly = self.bench.state, self.bench.assembly
        # Its places are those of the runs as they were.
        if job is not None and job.outcome and job.task == task_for("analyze", state, assembly):
            self.bench.take_column_model(**job.outcome)

    def _adopt(self) -> None:
        if "fit" not in self.jobs.results:
            return
        values = {}
        for name, estimate in self.jobs.results["fit"].outcome["fit"]["parameters"].items():
            if name in self.bench.assembly.declared and estimate["value"] is not None:
                values[name] = f"{estimate['value']:.4g} {estimate['unit']}".strip()
        self.bench.take_values(values)

    def _progress(self) -> dict[str, Any]:
        """Asked for every half second, so it waits for no turn."""
        job = self.jobs.running
        return {"is_running": job is not None, "words": job.words if job else ""}

    def _download(self, kind: str, name: str) -> flask.Response:
        with self._turn:
            job = self.jobs.results.get(kind)
            if (kind, name) == ("workbench", "study.zip"):
                content = archive_of(whole_study(self.bench.state, self.bench.assembly))
            elif job is not None and name == "study.zip":
                content = archive_of(job.task)
            elif job is not None and name in job.files:
                content = (job.folder / name).read_bytes()
            else:
                flask.abort(404)
        file = io.BytesIO(content)
        return flask.send_file(file, as_attachment=True, download_name=f"{kind}-{name}")


def _report_style() -> flask.Response:
    style = (resources.files("eqmodels.report") / "report.css").read_bytes()
    return flask.Response(style, mimetype="text/css")
