"""Starting, following and cancelling jobs. They run one at a time, in a process of their own."""

import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eqmodels.app.work.tasks import Task
from eqmodels.symbolic.errors import InputError

# With -P, a user's own modules in the current folder cannot stand in for those that are imported.
_WORKER = (sys.executable, "-P", "-m", "eqmodels.app.work.worker")


@dataclass
class Job:
    """`status` is running, done, failed or cancelled."""

    task: Task
    folder: Path
    status: str = "running"
    stage: str = "Starting"
    detail: str = ""  # what the stage's own progress bar says
    started: float = field(default_factory=time.monotonic)
    problem: str = ""
    outcome: dict[str, Any] = field(default_factory=dict)

    @property
    def words(self) -> str:
        """Its progress. A search goes on until its starts agree, so there is no total."""
        seconds = f"{time.monotonic() - self.started:.0f} s"
        return " · ".join(filter(None, [self.stage, self.detail, seconds]))

    @property
    def files(self) -> list[str]:
        """The results that it has written."""
        return [x for x in ("report.html", "tables.xlsx") if (self.folder / x).exists()]


class Jobs:
    """The worker stays for the next job, since its imports take seconds. Cancelling ends it."""

    def __init__(self, folder: Path) -> None:
        self.latest: dict[str, Job] = {}  # by kind
        self.results: dict[str, Job] = {}  # the last that was done, which outlives a failure
        self._folder = folder
        self._process: subprocess.Popen[str] | None = None
        self._follower: threading.Thread | None = None

    @property
    def running(self) -> Job | None:
        """The job in progress."""
        return next((job for job in list(self.latest.values()) if job.status == "running"), None)

    def start(self, task: Task) -> None:
        """The job gets a copy of its inputs, so that the user can go on editing."""
        if self.running:
            raise InputError("Another computation is running. Wait for it, or cancel it.")
        folder = Path(tempfile.mkdtemp(prefix=f"{task.kind}-", dir=self._folder))
        (folder / "data").mkdir()
        for name, text in task.texts.items():
            (folder / name).write_bytes(text.encode(errors="replace"))
        for name, path in task.data.items():
            shutil.copyfile(path, folder / name)
        if self._process is None or self._process.poll() is not None:
            self._process = _new_worker()
        job = self.latest[task.kind] = Job(task, folder)
        arguments = (job, self._process)
        self._follower = threading.Thread(target=self._follow, args=arguments, daemon=True)
        self._follower.start()

    def _follow(self, job: Job, process: "subprocess.Popen[str]") -> None:
        assert process.stdin is not None and process.stdout is not None
        order = {"kind": job.task.kind, "folder": str(job.folder), "options": job.task.options}
        with suppress(OSError, ValueError):  # of a worker that has died
            print(json.dumps(order), file=process.stdin, flush=True)
            for line in process.stdout:
                message = json.loads(line)
                job.stage = message.get("stage", job.stage)
                job.detail = message.get("detail", job.detail)
                if "outcome" in message:
                    job.outcome, self.results[job.task.kind] = message["outcome"], job
                    job.status = "done"
                    return
                if "problem" in message:
                    job.problem, job.status = message["problem"], "failed"
                    return
        if job.status == "running":
            job.problem = "The computation ended unexpectedly, perhaps for lack of memory."
            job.status = "failed"

    def cancel(self) -> None:
        """Stop the job in progress at once, whatever it is doing."""
        if job := self.running:
            job.status = "cancelled"
            self.close()

    def close(self) -> None:
        """End the worker."""
        process, self._process = self._process, None
        if process is None:
            return
        process.kill()
        process.wait()
        if self._follower is not None:
            self._follower.join()
        with suppress(OSError):
            process.communicate()  # closes its pipes


def _new_worker() -> "subprocess.Popen[str]":
    """Its progress bars go to the page, so a wish for a quiet terminal does not concern them."""
    environment = {name: x for name, x in os.environ.items() if name != "TQDM_DISABLE"}
    pipe = subprocess.PIPE
    return subprocess.Popen(_WORKER, stdin=pipe, stdout=pipe, env=environment, encoding="utf-8")


def archive_of(task: Task) -> bytes:
    """A task's studies and data as a zip file, with the command that repeats it."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in task.texts.items():
            heading = f"# Run it in this folder with: {task.command}\n"
            if name.endswith(".toml") and task.command.isprintable():
                text = heading + text
            archive.writestr(name, text.encode(errors="replace"))
        for name, path in task.data.items():
            archive.write(path, name)
    return buffer.getvalue()
