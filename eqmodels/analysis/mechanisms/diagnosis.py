"""From a campaign's runs to a verdict on its mechanism."""

import math
from collections.abc import Sequence
from contextlib import suppress

from eqmodels.analysis.mechanisms import judging
from eqmodels.analysis.mechanisms.hypotheses import Hypothesis
from eqmodels.analysis.mechanisms.next_run import OTHER_SIZE, deciding_run
from eqmodels.analysis.mechanisms.result import Fitted, Mechanisms, families
from eqmodels.analysis.mechanisms.search import Search, delays_of
from eqmodels.analysis.mechanisms.trials import (
    MOST_SOLUTES,
    Trials,
    assumptions,
    prepare,
    with_mass,
)
from eqmodels.analysis.wording import figures, listed
from eqmodels.data.runs.run import Run
from eqmodels.library import catalogue, symbols
from eqmodels.solvers.estimation.fit import fit
from eqmodels.solvers.estimation.jobs.progress import progress
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.solvers.estimation.result import Fit
from eqmodels.symbolic.errors import ComputationError, DataError, EqmodelsError
from eqmodels.symbolic.operation import Series

_CONTROLLING = 0.3  # the share of the whole resistance from which one has a say
_MISFIT = 2.0  # times the scatter, beyond which a model misses the curves' shapes


def diagnose(
    beds: Sequence[Run],
    batches: Sequence[Run] = (),
    blanks: Sequence[Run] = (),
    errors: str | None = None,
) -> Mechanisms:
    """Fit and compare the column models. `blanks` are runs without sorbent."""
    if len(beds[0].components) > MOST_SOLUTES:
        raise DataError(f"They take up to {MOST_SOLUTES} solutes. Choose those with components.")
    trials = prepare(beds, batches, blanks)
    label = "column models, starts"
    with held_warnings(), progress(label) as bar:
        search = Search(trials, lambda name: bar.set_description_str(f"{name}, starts", False))
        search.run()
        bar.set_description_str(label, False)
        if not search.fits:
            raise ComputationError(next(iter(search.failures.values())))
        behind = search.behind()
        models = [
            _judged(h, search.fits[h], trials, behind[h])
            for h in sorted(behind, key=behind.__getitem__)
        ]
        chosen = search.with_errors(search.best(), errors)
        formulas = _formulas(trials)
        findings = _findings(trials, models, formulas)
    caveats = [
        f"{h.name} could not be fitted, and so is not ruled out. {reason}"
        for h, reason in search.failures.items()
    ]
    caveats += [f"{models[0].name}: {text}" for text in chosen.warnings]
    if judging.is_hopeless(chosen):
        caveats.append("So large a misfit was not followed up with diffusion inside the particles.")
    used = [
        name
        for name in trials.assumed
        if name in chosen.models[0] or name in ("bulk_density", "dead_volume")
    ]
    assumed = tuple(assumptions(trials, used))
    return Mechanisms(
        trials, tuple(models), tuple(formulas), chosen, tuple(findings), assumed, tuple(caveats)
    )


def _judged(hypothesis: Hypothesis, found: Fit, trials: Trials, behind: float) -> Fitted:
    leading = []
    for solute in trials.components or [None]:
        delays = delays_of(hypothesis, found, trials, solute)
        leading += [key for key, x in delays.items() if x >= _CONTROLLING * sum(delays.values())]
    error, left_out = judging.column_error(found), _left_out(found, trials)
    return Fitted(
        hypothesis.name, hypothesis, found, error, left_out, behind, families(hypothesis, leading)
    )


def _left_out(found: Fit, trials: Trials) -> tuple[float, ...]:
    try:
        return tuple(judging.left_out_errors(found, len(trials.columns)))
    except ComputationError:
        return (math.nan,) * len(trials.columns)


def _formulas(trials: Trials) -> list[Fitted]:
    """The usual formulas, with one set of constants for all runs, as a design would use them."""
    runs = [with_mass(run) for run in trials.columns]
    if any(run.steps or isinstance(x, Series) for run in runs for x in run.parameters.values()):
        return []
    capacity = symbols.constant("capacity", "mg/g", "q_0", "capacity", 50)
    half_time = capacity * symbols.sorbent_mass / (symbols.feed * symbols.flow)
    models = {
        "Thomas formula": catalogue.lookup("thomas"),
        "dose-response formula": catalogue.lookup("dose_response").substitute(
            {"half_time": half_time}
        ),
    }
    found = []
    for name, model in models.items():
        model = model.for_components(trials.components) if trials.components else model
        with suppress(EqmodelsError):  # each run's own ranking says why a formula does not apply
            joint = fit(model, runs, weighting="absolute", executor="serial", errors="independent")
            found.append(
                Fitted(name, None, joint, judging.column_error(joint), _left_out(joint, trials))
            )
    return sorted(found, key=lambda each: each.rmse)


def _percent(share: float) -> str:
    return f"{figures(100 * share, 2)} %"


def _findings(trials: Trials, models: list[Fitted], formulas: list[Fitted]) -> list[str]:
    best, count = models[0], len(trials.columns)
    runs = f"the {count} runs" if count > 1 else "the run"
    runs += " and the batch data" if trials.batches else ""
    found = [
        f"The column model that fits {runs} best is: {best.name}. It misses the outlet by "
        f"{_percent(best.rmse)} of the feed (RMSE)."
    ]
    noise = judging.noise_of(best.fit)
    misfit = f"That is well above the scatter of the readings, {_percent(noise)}"
    if judging.is_hopeless(best.fit):
        found.append(
            f"{misfit}. No model here describes these runs with one set of constants, so the data "
            "cannot say which resistance controls. Check each run's conditions and time zero, and "
            "repeat one run to see how far beds differ."
        )
    else:
        if best.rmse > max(_MISFIT * noise, 0.01):
            found.append(f"{misfit}: no model here is quite right, so what follows is tentative.")
        found += _control(trials, [each for each in models if each.is_plausible])
    if math.isfinite(best.rmse_left_out):
        errors = [f"{_percent(best.rmse_left_out)} of the feed for this model"]
        errors += [
            f"{_percent(x.rmse_left_out)} for the {x.name}"
            for x in formulas
            if math.isfinite(x.rmse_left_out)
        ]
        found.append(
            f"The RMSE in predicting a run that is left out of the fit: {'; '.join(errors)}."
        )
    return found


def _control(trials: Trials, plausible: list[Fitted]) -> list[str]:
    """Which resistance controls, or that the data cannot say and which run would."""
    best, *others = plausible
    assert best.hypothesis is not None
    if best.hypothesis.twins and len(best.controls) > 1:
        return [
            f"The data cannot say which resistance controls: under a linear isotherm, "
            f"{listed(list(best.controls))} draw the same curves. {OTHER_SIZE}"
        ]
    rivals = [each for each in others if not set(each.controls) & set(best.controls)]
    # A rival with one resistance says something else than a best with two, and the reverse.
    partial = [each for each in others if set(each.controls) != set(best.controls)]
    certain = [name for name in best.controls if all(name in each.controls for each in others)]
    if partial and certain:
        open_ = {name: None for each in plausible for name in each.controls if name not in certain}
        return [
            f"{listed(certain).capitalize()} controls the shape of the front, alone or with "
            f"{listed(list(open_), 'or')}: the data cannot say which. The closest rival is "
            f"{partial[0].name}. {deciding_run(trials, best.fit, partial[0].fit)}"
        ]
    if rivals := rivals or partial:
        possible = list(dict.fromkeys(name for each in plausible for name in each.controls))
        return [
            f"The data cannot say which resistance controls: it may be {listed(possible, 'or')}. "
            f"The closest rival is {rivals[0].name}. "
            + deciding_run(trials, best.fit, rivals[0].fit)
        ]
    verb = "controls" if len(best.controls) == 1 else "together control"
    text = f"{listed(list(best.controls)).capitalize()} {verb} the shape of the front."
    if others:
        text += f" These models fit about as well, and agree: {'; '.join(x.name for x in others)}."
    return [text]
