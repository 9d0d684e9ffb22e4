"""The parts of the benchmark. Each measures one thing, and prints its table."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import click
import numpy as np

from benchmarks.speed import growth, own, tuning
from benchmarks.speed.cadet import Cadet
from benchmarks.speed.case import TARGET, Case, NotExpressible
from benchmarks.speed.epa import LADDER
from benchmarks.speed.lines import MethodOfLines
from benchmarks.speed.processes import IMPORTS, in_new_process
from benchmarks.speed.tables import print_ratios, print_table

Peer = Cadet | MethodOfLines
_CHECKED = 3  # of the changing values, at which errors are measured and the peers are timed
_ROUNDS = 12  # in which eqmodels and CADET take turns at plain solves
_REPEATS = 3  # of other timings
_SLACK = 1.05  # a peer that misses the target by a hair need not take the next, dearer setting
_HOPELESS = 2  # a peer that has taken so many times our time is not refined further
_ACCURACIES = (3e-2, 1e-2, 1e-3, 1e-4, 1e-5)


def _cadet(program: Path | None, case: Case) -> Cadet | None:
    try:
        return Cadet(program, case) if program else None
    except NotExpressible:
        return None


def _error(curves: Sequence[np.ndarray], truths: Sequence[np.ndarray]) -> float:
    pairs = zip(curves, truths, strict=False)
    return max(float((abs(curve - truth) / truth.max(axis=0)).max()) for curve, truth in pairs)


def _series_at(
    case: Case, solver: Peer, setting: tuning.Setting, truths: list[np.ndarray]
) -> tuple[np.ndarray, float]:
    """A peer's seconds at each of the first changing values, and its worst error there."""
    names = case.changing_names()
    trials = [solver(case.scaled(names, x), setting) for x in case.factors(len(truths))]
    if not all(trials):
        return np.full(len(truths), math.nan), math.nan
    return np.array([x.seconds for x in trials]), _error([x.outlet for x in trials], truths)


def _peer_setting(case: Case, solver: Peer, truths: list[np.ndarray]) -> tuning.Setting:
    """The tuned one; if that fails at these values, the cheapest good one next to it."""
    if _series_at(case, solver, solver.start, truths)[1] <= _SLACK * TARGET:
        return solver.start
    good = []
    for setting in tuning.neighbours(solver.choices, solver.start):
        seconds, error = _series_at(case, solver, setting, truths)
        if error <= _SLACK * TARGET:
            repeats = [_series_at(case, solver, setting, truths)[0] for _ in range(_REPEATS)]
            good.append((np.min([seconds, *repeats], axis=0).mean(), setting))
    return min(good, key=lambda pair: pair[0])[1] if good else solver.start


def _in_turns(
    case: Case, cadet: Cadet | None, truths: list[np.ndarray]
) -> tuple[float, float, float]:
    """Our best round's seconds, the mean of CADET's best at each value, and CADET's error.

    The two take turns, so that both meet the machine's fast spells.
    """
    setting = _peer_setting(case, cadet, truths) if cadet else {}
    ours, theirs, error = [], [np.full(len(truths), math.nan)], math.nan
    for seed in range(_ROUNDS):
        ours.append(own.series(case, seed))
        if cadet:
            seconds, error = _series_at(case, cadet, setting, truths)
            theirs.append(seconds)
    return min(ours), float(np.fmin.reduce(theirs).mean()), error


def _own_best(case: Case, gradients: int = 0, accuracy: float = 1e-3) -> float:
    return min(own.series(case, seed, gradients, accuracy) for seed in range(_REPEATS))


def _cadet_gradients(case: Case, cadet: Cadet | None, count: int) -> float:
    trials = []
    while cadet and len(trials) < _REPEATS:
        trial = cadet(case.values, cadet.start, case.gradient_names(count))
        if trial is None:
            break
        trials.append(trial.seconds)
    return min(trials, default=math.nan)


def solves(cases: list[Case], program: Path | None) -> None:
    """Solves and gradients at values that change each time."""
    plain, with_gradients, ratios = {}, {}, {}
    for case in cases:
        click.echo(f"Solving {case.name} ...", err=True)
        truths, cadet = own.true_curves(case, _CHECKED), _cadet(program, case)
        simulator = case.study.compile()
        simulator.solve()
        error = _error([own.curve(case, simulator, x) for x in case.factors(_CHECKED)], truths)
        ours, theirs, their_error = _in_turns(case, cadet, truths)
        lines = MethodOfLines(case)
        scipy, scipy_error = _series_at(case, lines, _peer_setting(case, lines, truths), truths)
        times = [1e3 * ours, 1e3 * theirs, 1e3 * scipy.mean()]
        plain[case.name] = [*times, error, their_error, scipy_error]
        seconds = [_own_best(case, count) for count in (1, 4, 8)]
        seconds += [_cadet_gradients(case, cadet, count) for count in (1, 4)]
        with_gradients[case.name] = [1e3 * each for each in seconds]
        # Plug flow is solved by another method, and is left out of the headline.
        if "dispersion" in case.values:
            ratios[case.name] = theirs / ours
    solvers = ["eqmodels", "CADET", "SciPy"]
    header = [*solvers, *(f"{solver} error" for solver in solvers)]
    print_table("Solves with changing values (ms)", header, plain)
    print_ratios("Against CADET, with dispersion", list(ratios.values()))
    print_ratios("Against SciPy", [row[2] / row[0] for row in plain.values()])
    header = ["eqmodels (1)", "eqmodels (4)", "eqmodels (8)", "CADET (1)", "CADET (4)"]
    print_table("The same with 1, 4 and 8 gradients (ms)", header, with_gradients)
    print_ratios("Four gradients against CADET", [x[4] / x[1] for x in with_gradients.values()])


def fits(cases: list[Case], program: Path | None) -> None:
    """Whole fits. CADET is refined until its parameters are as good, or it has clearly lost."""
    rows = {}
    for case in cases:
        click.echo(f"Fitting {case.name} ...", err=True)
        case.study.compile().solve()  # as after a first look at the model
        seconds, error = own.fit(case)
        theirs = their_error = math.nan
        if cadet := _cadet(program, case):
            for rung, setting in enumerate(cadet.ladder()):
                theirs, their_error = tuning.fit(case, cadet, setting, rung)
                if their_error <= error or theirs > _HOPELESS * seconds:
                    break
        rows[case.name] = [seconds, theirs, 100 * error, 100 * their_error]
    header = ["eqmodels", "CADET", "eqmodels error", "CADET error"]
    print_table("Fits of three parameters (s), and their worst error (%)", header, rows)


def _in_imports(run: Callable[[], Sequence[float]]) -> list[float]:
    """The median of each time that `run` gives: first in seconds, and then in imports.

    A machine's speed drifts, so each run is set against the imports just before and after it.
    """
    rounds, before = [], in_new_process(IMPORTS).seconds
    for _ in range(_REPEATS):
        seconds, after = np.array(run()), in_new_process(IMPORTS).seconds
        rounds.append([*seconds, *(2 * seconds / (before + after))])
        before = after
    return np.median(rounds, axis=0).tolist()


def first_answers(cases: list[Case]) -> None:
    """The whole command, in seconds and in imports."""
    rows = {case.name: _in_imports(partial(own.first_use, case)) for case in cases}
    header = ["Empty cache (s)", "Repeated (s)", "Empty cache (imports)", "Repeated (imports)"]
    print_table("A whole `eqmodels simulate`", header, rows)
    help_seconds = in_new_process(["-m", "eqmodels", "--help"]).seconds
    import_seconds = in_new_process(IMPORTS).seconds
    click.echo(f"Imports take {import_seconds:.2f} s, and `--help` {help_seconds:.2f} s.\n")


def _epa(checkout: Path, path: Path, seconds: float, difference: float) -> tuple[float, float]:
    """EPA's time and difference on its cheapest setting that is as close, unless it has lost."""
    for setting in LADDER:
        arguments = ["-m", "benchmarks.speed.epa", checkout, path, *map(str, setting)]
        finished = in_new_process(arguments)
        if float(finished.printed) <= max(difference, TARGET) or finished.seconds > seconds:
            break
    return finished.seconds, float(finished.printed)


def _own_peer_case(path: Path) -> list[float]:
    """Our seconds, imports and difference."""
    differences = []

    def run() -> list[float]:
        finished = in_new_process(["-m", "benchmarks.speed.peer_cases", path])
        differences.append(float(finished.printed))
        return [finished.seconds]

    return [*_in_imports(run), max(differences)]


def peer_cases(paths: list[Path], checkout: Path | None) -> None:
    """EPA's and PHREEQC's cases as whole processes, with an empty cache."""
    rows = {}
    for path in paths:
        click.echo(f"Solving {path.stem} ...", err=True)
        row = _own_peer_case(path)
        has_peer = checkout and path.name.startswith("epa")
        theirs = _epa(checkout, path, row[0], row[2]) if has_peer else (math.nan, math.nan)
        rows[path.stem] = [*row, *theirs]
    header = ["eqmodels (s)", "Imports", "Difference", "EPA (s)", "EPA's difference"]
    print_table("Other programs' cases, as whole processes", header, rows)


def mixtures() -> None:
    """The first answer for 5 and for 20 components."""

    def measured(count: int) -> list[float]:
        printed = in_new_process(["-m", "benchmarks.speed.components", str(count)]).printed
        return [float(word) for word in printed.split()]

    rounds = np.array([[measured(5), measured(20)] for _ in range(2 * _REPEATS - 1)])
    rows = dict(zip(("5 components", "20 components"), np.median(rounds, axis=0), strict=True))
    print_table("Many components", ["First answer (s)", "Memory (MB)"], rows)
    click.echo(f"The ratio is {np.median(rounds[:, 1, 0] / rounds[:, 0, 0]):.1f}.\n")


def sizes() -> None:
    """How time and memory grow when a problem is made ten times as large."""

    def measured(measure: str, kind: str, size: int) -> float:
        return float(in_new_process(["-m", growth.__name__, measure, kind, str(size)]).printed)

    rows = {}
    for kind, size in growth.SIZES:
        memory = [measured("memory", kind, each) for each in (size, 10 * size)]
        rows[f"{size} to {10 * size} {kind}"] = [measured("time", kind, size), *memory]
    print_table("Growth", ["Time ratio", "Added MB, small", "Added MB, large"], rows)
    click.echo(f"1,000 solves grow the process by {measured('memory', 'solves', 1000):.1f} MB.\n")


def all_settings(case: Case, program: Path | None) -> dict[str, list[tuple[float, float]]]:
    """For each solver, the seconds and the error of each setting that a search tries."""
    tried = {"eqmodels": []}
    for accuracy in _ACCURACIES:
        curve = own.curve(case, case.study.compile(accuracy), np.ones(len(case.changing_names())))
        tried["eqmodels"].append((_own_best(case, accuracy=accuracy), case.error(curve)))
    for name, solver in (("CADET", _cadet(program, case)), ("SciPy", MethodOfLines(case))):
        if solver:
            tuned = tuning.tune(case, solver, solver.choices, solver.start)
            click.echo(f"{case.name}, {name}: {tuned.setting}")
            tried[name] = tuned.tried
    return tried
