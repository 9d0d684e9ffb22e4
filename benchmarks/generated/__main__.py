"""Judges a range of seeds, or shows one."""

import sys
import time
from collections import Counter

import click

from benchmarks.generated.judge import Trial, Verdict, draw, judge


def _show(seed: int) -> None:
    trial = Trial(draw(seed))
    click.echo(f"{trial.model}\n{trial.values}\n{trial.case.steps}\ngradients by {trial.names}")
    click.echo(f"times in {trial.time_unit}: {trial.times * trial.per_time}")
    result = trial.simulator().solve()
    for name, curve in trial.truth().items():
        click.echo(f"true {name}: {curve * trial.per_concentration}")
        click.echo(f"found: {result.output(name).to_numpy().ravel()}")
    click.echo(f"estimate {result.error_estimate:.2g} on {result.grid}")


@click.command()
@click.argument("seeds", nargs=-1, type=int)
@click.option("--first", default=40_000, help="The first seed, unless SEEDS are listed.")
@click.option("--draws", default=500, help="How many seeds.")
@click.option("--show", is_flag=True, help="Print each model, with the true and found curves.")
def main(seeds: tuple[int, ...], first: int, draws: int, show: bool) -> None:
    """Errors are multiples of what is promised. Exit with 1 if any is wrong, or under 97 % pass."""
    counts: Counter[str] = Counter()
    for seed in seeds or range(first, first + draws):
        if show:
            _show(seed)
        case, start = draw(seed), time.process_time()
        try:
            verdict = judge(case)
        except Exception as error:  # a fault of its own kind, and no reason to stop the run
            verdict = Verdict("crashed", repr(error))
        counts[verdict.kind] += 1
        seconds, features = time.process_time() - start, ", ".join(case.draft.features)
        click.echo(f"{seed} {verdict.kind} {seconds:.1f} s [{features}] {verdict.details}")
    click.echo(", ".join(f"{count} {kind}" for kind, count in counts.most_common()))
    sys.exit(bool(counts["wrong"] or counts["crashed"]) or counts["passed"] < 0.97 * counts.total())


main()
