"""The same seeded results on every executor, and work that survives an interruption."""

import json
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import Future, ThreadPoolExecutor

import pandas as pd
import pytest

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.deadline import OutOfTime, within
from eqmodels.solvers.estimation.jobs.threads import side_by_side
from eqmodels.solvers.integrators.interrupts import stop_if_abandoned


class Counting:
    """An executor that works at once, and whose job number `stop` meets Ctrl-C."""

    def __init__(self, stop=None):
        self.count, self._stop = 0, stop

    def submit(self, function, *arguments):
        self.count += 1
        future = Future()
        if self._stop is None or self.count < self._stop:
            future.set_result(function(*arguments))
        elif self.count == self._stop:
            threading.Timer(0.3, future.set_exception, [KeyboardInterrupt()]).start()
        return future


def test_threads_give_the_serial_result(isotherm_run, langmuir_fit):
    serial = eq.fit(lib.sips, isotherm_run, starts=6, seed=3, executor="serial")
    with ThreadPoolExecutor(2) as pool:
        assert (
            eq.fit(lib.sips, isotherm_run, starts=6, seed=3, executor=pool).values == serial.values
        )
        threaded = langmuir_fit.profile(executor=pool).intervals
    assert serial.effort["starts"] == 6
    pd.testing.assert_frame_equal(threaded, langmuir_fit.profile().intervals, check_exact=True)


def test_an_interrupted_bootstrap_resumes_in_the_same_process(langmuir_fit):
    with pytest.raises(KeyboardInterrupt):
        langmuir_fit.bootstrap(10, executor=Counting(stop=7))
    rest = Counting()
    resumed = langmuir_fit.bootstrap(10, executor=rest)
    assert rest.count == 4
    assert resumed.samples.equals(langmuir_fit.bootstrap(10).samples)


def test_a_checkpoint_serves_only_the_same_jobs(langmuir_fit, tmp_path):
    path, pool = tmp_path / "progress.json", Counting()
    with pytest.raises(KeyboardInterrupt):
        langmuir_fit.bootstrap(10, seed=8, executor=Counting(stop=4), checkpoint=path)
    assert path.read_text().count("[") == 3
    langmuir_fit.bootstrap(10, seed=8, checkpoint=path)
    langmuir_fit.bootstrap(12, seed=8, executor=pool, checkpoint=path)
    assert pool.count == 2
    langmuir_fit.bootstrap(5, seed=9, executor=pool, checkpoint=path)
    assert pool.count == 7


def test_another_file_is_not_overwritten(langmuir_fit, tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("x,y\n")
    with pytest.raises(eq.StudyError, match="not a checkpoint"):
        langmuir_fit.bootstrap(3, checkpoint=path)
    assert path.read_text() == "x,y\n"


def test_local_processes_from_a_script_without_a_main_guard(langmuir_fit, tmp_path):
    langmuir_fit.save(tmp_path / "fit.json")
    script = tmp_path / "script.py"
    script.write_text(
        "import eqmodels as eq\n"
        "from eqmodels.solvers.estimation.jobs import running as jobs\n"
        "print('begun')\n"
        "jobs._worth_processes = lambda durations, left: len(durations) == 2\n"
        "jobs.processors = lambda: 1\n"
        "print(eq.load_fit('fit.json').bootstrap(6).samples.to_numpy().tolist())\n"
    )
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    expected = langmuir_fit.bootstrap(6, executor="serial").samples.to_numpy().tolist()
    assert done.stdout.splitlines() == ["begun", str(expected)], done.stderr


def test_a_dask_cluster_that_loses_a_worker(langmuir_fit):
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options["worker_dashboard_address"] = None
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        executor, killed = client.get_executor(pure=False), []
        victim = next(iter(cluster.workers.values()))

        class Losing:
            """Ends one worker's process once the first results are in, and others are not."""

            def __init__(self):
                self.futures = []

            def submit(self, *arguments):
                self.futures.append(executor.submit(*arguments))
                if len(self.futures) == 200:
                    self.futures[10].result()
                    psutil.Process(victim.pid).kill()
                    killed.append(sum(not future.done() for future in self.futures))
                return self.futures[-1]

        found = langmuir_fit.bootstrap(200, executor=Losing())
        by_address = langmuir_fit.bootstrap(4, executor=cluster.scheduler_address)
    assert killed[0] > 0
    serial = langmuir_fit.bootstrap(200, executor="serial")
    assert found.samples.equals(serial.samples)
    assert by_address.samples.equals(serial.samples[:4])


def test_two_computations_share_a_checkpoint(langmuir_fit, tmp_path):
    path = tmp_path / "kept.json"

    class Interleaved(Counting):
        def submit(self, *arguments):
            if not self.count:
                langmuir_fit.bootstrap(3, seed=1, checkpoint=path)
            return super().submit(*arguments)

    langmuir_fit.bootstrap(4, seed=2, executor=Interleaved(), checkpoint=path)
    assert len(json.loads(path.read_text())["results"]) == 7


def test_fits_in_threads_leave_warnings_as_they_were(isotherm_run):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: eq.fit(lib.langmuir, isotherm_run, seed=seed), range(4)))
    with pytest.raises(eq.ModelWarning):  # the suite turns these into errors
        warnings.warn("still heard", eq.ModelWarning, stacklevel=1)


def test_one_bar_spans_the_starts_of_a_fit(isotherm_run, monkeypatch, capsys):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr("eqmodels.solvers.estimation.jobs.progress._QUIET_IN_A_LOG", 0)
    eq.fit(lib.langmuir, isotherm_run, starts=5)
    assert "\nfit of langmuir, starts: 5" in capsys.readouterr().err


def test_a_scheduler_without_workers_and_one_that_is_lost(langmuir_fit, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("eqmodels.solvers.estimation.jobs.running._WAIT_FOR_WORKERS", 1.0)
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    brief = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "4s"})
    with brief, distributed.LocalCluster(n_workers=0, protocol="tcp", **options) as cluster:
        with pytest.raises(eq.ComputationError, match="no workers"):
            langmuir_fit.bootstrap(3, executor=cluster.scheduler_address)
        monkeypatch.setattr("eqmodels.solvers.estimation.jobs.running._WAIT_FOR_WORKERS", 60.0)
        threading.Timer(2.0, cluster.sync, [cluster.scheduler.close]).start()
        with pytest.raises(eq.ComputationError, match="scheduler was lost"):
            langmuir_fit.bootstrap(3, executor=cluster.scheduler_address)


def test_threads_stop_solving_when_a_time_limit_ends_the_wait_for_them():
    started, stopped = [], []

    def endless(number):
        started.append(number)
        try:
            while True:
                stop_if_abandoned()
                time.sleep(0.001)
        finally:
            stopped.append(number)

    with pytest.raises(OutOfTime):
        within(0.2, side_by_side, endless, range(3))
    assert sorted(stopped) == sorted(started)
