"""From one run, or a campaign of them, to all that follows without further choices."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

from eqmodels.analysis.campaign.settings import has_no_sorbent
from eqmodels.data.runs.caveats import announced
from eqmodels.data.runs.run import Run
from eqmodels.report import joint
from eqmodels.report.campaign import Campaign
from eqmodels.report.run_analysis import Analysis, analyze_run
from eqmodels.solvers.estimation.objective.settings import Settings
from eqmodels.symbolic.errors import InputError

__all__ = ["Analysis", "Campaign", "analyze"]


@overload
def analyze(
    run: Run,
    *,
    breakthrough: Any = ...,
    saturation: Any = ...,
    weighting: str | None = ...,
    errors: str | None = ...,
    mechanisms: bool = ...,
) -> Analysis: ...


@overload
def analyze(
    run: Sequence[Run],
    *,
    breakthrough: Any = ...,
    saturation: Any = ...,
    weighting: str | None = ...,
    errors: str | None = ...,
    mechanisms: bool = ...,
) -> Campaign: ...


def analyze(
    run: Run | Sequence[Run],
    *,
    breakthrough: Any = "5 %",
    saturation: Any = "95 %",
    weighting: str | None = None,
    errors: str | None = None,
    mechanisms: bool = True,
) -> Analysis | Campaign:
    """Measure each run, rank the library's usual models for it, and compare the runs.

    Parameters
    ----------
    run : Run or sequence of Run
        Breakthrough curves, breakthrough times by bed length, isotherms or batch kinetics.
    breakthrough, saturation : quantity, optional
        The thresholds, as for `measures`.
    weighting, errors : str, optional
        As for `fit`.
    mechanisms : bool, optional
        Whether to fit the library's column models too, jointly to all the curves that state their
        `feed`, `flow`, `length` and `diameter`. That takes some seconds.

    Returns
    -------
    Analysis or Campaign
        For one run, or for a sequence of them.

    Raises
    ------
    DataError
        If nothing can be worked out. A campaign passes over a run that fails, with a warning.

    Examples
    --------
    >>> found = eq.analyze(eq.read("examples/data/kinetics.csv"))
    >>> found.best[""].model.name
    'pseudo_second_order'
    """
    runs = [run] if isinstance(run, Run) else run
    if not isinstance(runs, list | tuple) or not runs or not all(isinstance(x, Run) for x in runs):
        raise InputError("Give a run or a list of them, like eq.analyze(eq.read('data.csv')).")
    options: dict[str, Any] = {"weighting": weighting} | ({"errors": errors} if errors else {})
    Settings(**options)
    caveats: list[str] = []
    done: list[tuple[Run, Analysis]] = []
    failures = []
    for each in runs if isinstance(run, Run) else _named(runs):
        try:
            done.append((each, analyze_run(_measurable(each), breakthrough, saturation, options)))
        except InputError as error:
            failures.append(error)
            caveats.append(f"{each.name} is left out. {error}")
    if not done:
        raise failures[0]
    runs, analyses = [pair[0] for pair in done], [pair[1] for pair in done]
    models = list(joint.mechanisms_of(runs, errors, caveats)) if mechanisms else []
    for group in models:
        names = [each.name for each in group.trials.measured]
        analyses = [replace(x, mechanisms=group) if x.run.name in names else x for x in analyses]
    if isinstance(run, Run):
        return announced(replace(analyses[0], caveats=(*analyses[0].caveats, *caveats)))
    lines = [
        *joint.service_lines(analyses, breakthrough),
        *joint.van_t_hoff_lines(analyses, caveats),
    ]
    return announced(
        Campaign(tuple(runs), tuple(analyses), tuple(lines), tuple(models), tuple(caveats))
    )


def _named(runs: Sequence[Run]) -> list[Run]:
    """A campaign tells its runs apart by name."""
    names = [run.name for run in runs]
    return [
        run
        if run.name and names.count(run.name) == 1
        else replace(run, name=f"{run.name or 'run'} {number}")
        for number, run in enumerate(runs, 1)
    ]


def _measurable(run: Run) -> Run:
    """A bed without sorbent has a curve, but no uptake per gram."""
    if not has_no_sorbent(run):
        return run
    return replace(run, parameters={k: x for k, x in run.parameters.items() if k != "sorbent_mass"})
