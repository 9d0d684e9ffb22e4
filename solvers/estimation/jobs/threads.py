"""Solving the runs of one fit side by side. The integrator releases the GIL, so threads serve."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from multiprocessing import parent_process
from queue import Empty, SimpleQueue
from typing import TypeVar

from eqmodels.solvers.estimation.jobs.running import processors
from eqmodels.solvers.integrators.interrupts import ABANDONED

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_WAKE_EVERY = 0.05  # seconds; Ctrl-C and time limits reach a thread only while it is awake


def side_by_side(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """`work` on each item. Once one fails or the caller is interrupted, the others stop too.

    Within a job the items take turns, since the jobs already use every processor.
    """
    if parent_process() or threading.current_thread() is not threading.main_thread():
        return [work(item) for item in items]
    abandoned = threading.Event()
    finished: SimpleQueue[Future] = SimpleQueue()
    threads = ThreadPoolExecutor(min(len(items), processors()))
    try:
        jobs = []
        for item in items:
            context = copy_context()  # in which warnings may be held back
            context.run(ABANDONED.set, abandoned)
            jobs.append(threads.submit(context.run, work, item))
            jobs[-1].add_done_callback(finished.put)
        outcomes = []
        for job in jobs:
            while not job.done():
                with suppress(Empty):
                    finished.get(timeout=_WAKE_EVERY)
            outcomes.append(job.result())
        return outcomes
    finally:
        abandoned.set()
        threads.shutdown(cancel_futures=True)
