"""The last commit, installed with no compiler, beside an earlier release that has one."""

import json
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import fmean, geometric_mean, median
from typing import Any

import click
import numpy as np

from benchmarks.speed.case import TARGET, Case
from benchmarks.speed.environments import Environment, commit_of
from benchmarks.speed.tables import print_table

EARLIER_RELEASE = "f59800b"  # it compiled each model with the system's compiler
_WORKER = Path(__file__).with_name("installs_worker.py")
_ROUNDS = 21
_SOLVES = {0: 10, 4: 4}  # in one round, by the number of gradients
_AGREEMENT = 3 * TARGET  # of the peak; each outlet may be off by the target, or a little more


class Worker:
    """A process in one environment. It waits for requests, so that turns can be short."""

    def __init__(self, name: str, process: subprocess.Popen[str]) -> None:
        self.name, self.process = name, process
        self.integrators: set[str] = set()

    def solve(self, **request: Any) -> dict[str, Any]:
        """The reply to a request; see installs_worker.py."""
        assert self.process.stdin and self.process.stdout
        print(json.dumps(request), file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        if not line:
            raise click.ClickException(f"The process of {self.name} ended.")
        reply = json.loads(line)
        self.integrators.update(reply["integrators"])
        if self.integrators != {"native"}:
            used = " and ".join(sorted(self.integrators))
            raise click.ClickException(f"{self.name} solved with {used}, not with native alone.")
        return reply


@contextmanager
def started(name: str, environment: Environment) -> Iterator[Worker]:
    """A worker with an empty cache, which ends with the block."""
    with (
        tempfile.TemporaryDirectory() as cache,
        subprocess.Popen(
            [environment.python, "-I", _WORKER],  # isolated, so that it cannot see the checkout
            env=environment.variables(cache),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
    ):
        yield Worker(name, process)


def _rounds(case: Case, gradients: int, workers: Sequence[Worker]) -> list[list[float]]:
    """For each worker, the seconds of a solve in each round. All get the same values."""
    names, binding = case.gradient_names(gradients), case.binding
    changing = case.changing_names()
    values = np.array([binding.si[name] / binding.scale(name) for name in changing])
    series = values * case.factors(_ROUNDS * _SOLVES[gradients])
    for worker in workers:
        worker.solve(study=str(case.path), changes=[{}], gradients=names)  # not counted
    seconds: dict[Worker, list[float]] = {worker: [] for worker in workers}
    for number, rows in enumerate(np.split(series, _ROUNDS)):
        changes = [dict(zip(changing, row, strict=True)) for row in rows]
        first, outlets = number % len(workers), []  # each goes first as often as the others
        for worker in [*workers[first:], *workers[:first]]:
            reply = worker.solve(changes=changes, gradients=names)
            seconds[worker].append(reply["seconds"])
            outlets.append(reply["outlet"])
        if (np.ptp(outlets, axis=0) > _AGREEMENT * np.max(outlets, axis=(0, 1))).any():
            raise click.ClickException(f"The installations disagree on {case.name}.")
    return list(seconds.values())


def figures(seconds: Sequence[Sequence[float]]) -> list[float]:
    """Each worker's mean milliseconds, and then the ratio of each later worker to the first.

    A ratio is the median over the rounds, so that a drift in the machine's speed cancels.
    """
    ratios = [median(np.divide(later, seconds[0])) for later in seconds[1:]]
    return [*(1e3 * fmean(each) for each in seconds), *ratios]


def _print(title: str, rows: Mapping[str, list[float]], workers: Sequence[Worker]) -> None:
    later = [worker.name for worker in workers[1:]]
    header = [*(f"{worker.name} (ms)" for worker in workers), *(f"{x} (ratio)" for x in later)]
    print_table(title, header, rows)
    for column, name in enumerate(later, len(workers)):
        ratios = {case: row[column] for case, row in rows.items()}
        worst = max(ratios, key=ratios.__getitem__)
        click.echo(
            f"{name}: {geometric_mean(ratios.values()):.2f} times as long as {workers[0].name} by "
            f"geometric mean, and {ratios[worst]:.2f} times at the worst, on `{worst}`.\n"
        )


def side_by_side(cases: Sequence[Case], against: str, folder: Path | None) -> None:
    """Print the tables. Environments in a `folder` are kept, and brought up to date next time."""
    earlier, head = commit_of(against), commit_of("HEAD")
    with ExitStack() as stack:
        folder = (folder or Path(stack.enter_context(tempfile.TemporaryDirectory()))).resolve()
        environments = {
            earlier[:7]: Environment(folder / "earlier", earlier, has_compiler=True),
            "Wheel": Environment(folder / "wheel", head, from_wheel=True),
            "Git URL": Environment(folder / "git", head),
        }
        for environment in environments.values():
            environment.prepare()
        workers = [stack.enter_context(started(*pair)) for pair in environments.items()]
        for gradients in _SOLVES:
            rows = {case.name: figures(_rounds(case, gradients, workers)) for case in cases}
            kind = f"with {gradients} gradients" if gradients else "solves"
            _print(f"{head[:7]} without a compiler, {earlier[:7]} with one: {kind}", rows, workers)
        used = [f"{worker.name}, {' and '.join(worker.integrators)}" for worker in workers]
        click.echo(f"Integrators: {'; '.join(used)}.\n")
