"""Independent jobs on any executor, with progress, and resumable."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle

from eqmodels import __version__
from eqmodels.solvers.estimation.jobs.checkpoint import Checkpoint
from eqmodels.solvers.estimation.jobs.progress import progress, tick
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.symbolic.errors import ComputationError, InputError

# A job takes what all jobs share and one item. Items and results are plain data, fit for JSON.
Job = Callable[[Any, Any], Any]

_WORTH_PROCESSES = 15.0  # seconds of work left; a process takes a few to import and compile
_SAVE_EVERY = 10.0
_WAIT_FOR_WORKERS = 20.0
_CONNECT_TIMEOUT = 10


@dataclass(frozen=True)
class Workers:
    """Where jobs run, and the file that keeps their results.

    `executor` is a `concurrent.futures.Executor`, a Dask client, the address of a Dask
    scheduler, or `"serial"`. With None, work starts here and moves to local processes once
    enough of it is left.
    """

    executor: Any = None
    checkpoint: str | Path | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.executor, str | None) and not hasattr(self.executor, "submit"):
            raise InputError(
                f"The executor is {self.executor!r}. Give a concurrent.futures executor, a Dask "
                "client, a scheduler's address, or 'serial'."
            )

    def map(
        self, job: Job, shared: Any, items: Sequence[Any], label: str, identity: str
    ) -> list[Any]:
        """`job(shared, item)` for each item, in order. `identity` is a hash of `shared`."""
        keys = [digest([__version__, identity, job.__name__, item]) for item in items]
        store = Checkpoint(self.checkpoint, keys)
        pending = {k: item for k, item in zip(keys, items, strict=True) if k not in store.results}
        done, saved = len(items) - len(pending), time.monotonic()
        try:
            with ExitStack() as stack:
                bar = stack.enter_context(progress(label, len(items), done))
                for key, result in self._results(job, shared, pending, stack):
                    store.results[key] = result
                    bar.update()
                    if time.monotonic() - saved > _SAVE_EVERY:
                        store.save()
                        saved = time.monotonic()
        except BaseException as error:
            store.hold()
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise ComputationError(
                    f"The workers died during the {label}. Finished work is kept: repeat the "
                    "call to resume, with fewer workers if memory ran out."
                ) from error
            if _is_lost(error, self.executor):
                raise ComputationError(
                    f"The scheduler was lost, or its jobs were cancelled, during the {label}. "
                    "Finished work is kept: start the scheduler again, and repeat the call."
                ) from error
            raise
        store.release()
        return [store.results[key] for key in keys]

    def _results(
        self, job: Job, shared: Any, pending: dict[str, Any], stack: ExitStack
    ) -> Iterator[tuple[str, Any]]:
        left = dict(pending)
        if self.executor is None or self.executor == "serial":
            durations: list[float] = []
            while left and (self.executor or not _worth_processes(durations, len(left))):
                key, started = next(iter(left)), time.monotonic()
                result = job(shared, left.pop(key))
                durations.append(time.monotonic() - started)
                yield key, result
        if left:
            executor, client = stack.enter_context(_opened(self.executor, len(left)))
            payload = cloudpickle.dumps((job, shared))
            futures = {}
            for key, item in left.items():
                future = executor.submit(_run, payload, item)
                stack.callback(_cancel, future)
                futures[future] = key
            yield from _gathered(futures, client)


def _gathered(futures: dict[Future, str], client: Any) -> Iterator[tuple[str, Any]]:
    """Results as they come. A Dask cluster would wait for ever for workers that it lacks."""
    finished: SimpleQueue[Future] = SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left, last_seen = len(futures), time.monotonic()
    while left:
        try:
            future = finished.get(timeout=1.0)
        except Empty:
            tick()
            if client is None or _has_workers(client):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _WAIT_FOR_WORKERS:
                raise ComputationError(
                    f"The Dask scheduler has had no workers for {_WAIT_FOR_WORKERS:g} s. Start "
                    "some. Finished work is kept: repeat the call to resume."
                ) from None
            continue
        left, last_seen = left - 1, time.monotonic()
        if future.cancelled() or future.exception() is not None:
            for other, key in futures.items():  # keep all that did finish
                if other.done() and not other.cancelled() and other.exception() is None:
                    yield key, other.result()
        yield futures[future], future.result()


def _cancel(future: Future) -> None:
    with suppress(Exception):  # a lost scheduler cannot be told
        future.cancel()


def _has_workers(client: Any) -> bool:
    if client.status != "running":
        raise CancelledError
    return bool(client.sync(client.scheduler.ncores, callback_timeout=_CONNECT_TIMEOUT))


def _is_lost(error: BaseException, executor: Any) -> bool:
    """Whether an error says that the jobs can no longer be reached."""
    is_dask = (isinstance(executor, str) and executor != "serial") or hasattr(executor, "scheduler")
    is_closed = is_dask and getattr(executor, "status", "running") != "running"
    names = ("CancelledError", "ClosedClientError", "CommClosedError")
    is_named = any(kind.__name__ in names for kind in type(error).__mro__)
    is_cut = isinstance(error, ConnectionError | TimeoutError) or type(error) is OSError
    return is_named or (is_dask and is_cut) or (is_closed and isinstance(error, Exception))


def digest(data: Any) -> str:
    """The SHA-256 of plain data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def processors() -> int:
    """How many this process may use."""
    import loky

    return int(loky.cpu_count())


def _worth_processes(durations: list[float], left: int) -> bool:
    if not durations or left < 2:
        return False
    typical = sum(durations[1:]) / (len(durations) - 1) if durations[1:] else durations[0] / 2
    return typical * left > _WORTH_PROCESSES and processors() > 1


@lru_cache(maxsize=2)
def _unpacked(payload: bytes) -> tuple[Job, Any]:
    """Once for each worker, so that what it compiles serves its later jobs."""
    return cloudpickle.loads(payload)


def _run(payload: bytes, item: Any) -> Any:
    job, shared = _unpacked(payload)
    with held_warnings():
        return job(shared, item)


@contextmanager
def _opened(given: Any, jobs: int) -> Iterator[tuple[Executor, Any]]:
    """An executor, and the Dask client behind it if there is one."""
    if given is None:
        import loky  # unlike multiprocessing, it does not run the user's script again

        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        pool = loky.ProcessPoolExecutor(min(jobs, processors()), env=one_thread)
        try:
            yield pool, None
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise
        pool.shutdown()
    elif isinstance(given, str):
        with connect(given) as client:
            yield client.get_executor(pure=False), client
    elif hasattr(given, "get_executor"):
        yield given.get_executor(pure=False), given
    else:
        yield given, None


def connect(address: str) -> Any:
    """A client of the Dask scheduler at `address`."""
    if ":" not in address:
        raise InputError(f"{address!r} is not a scheduler's address, such as tcp://host:8786.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'eqmodels[dask]'.") from None
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, and that the "
            "scheduler is running."
        ) from None
