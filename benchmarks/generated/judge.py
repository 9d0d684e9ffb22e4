"""One seed: its model, the solver's answer and the verdict."""

import warnings
from typing import NamedTuple

import numpy as np

import eqmodels as eq
from benchmarks.generated import beds, manufactured, vessels
from benchmarks.generated.draft import CONCENTRATION, TIME, Case, Curves, Draft

ACCURACY = 1e-3  # the solver's default
_GRADIENT_ACCURACY = 10 * ACCURACY  # for the mean error, as docs/numerics.md promises
_LEAST_PEAK = 1e-4  # of the feed; a smaller output is measured against this
_STEP = 1e-5  # relative, for central differences of the truth

# Each family, with how many of 25 draws are of it.
_FAMILIES = {
    beds.fed_bed: 7,
    beds.plug_bed: 2,
    beds.steady_bed: 1,
    beds.leaching_bed: 2,
    beds.reversed_bed: 2,
    beds.pumped_bed: 1,
    manufactured.nonlinear_bed: 4,
    vessels.tanks: 3,
    vessels.saturating_rate: 1,
    vessels.regrowth: 1,
    vessels.speciation: 1,
}


class Verdict(NamedTuple):
    """`passed`, `wrong` without a word, `warned`, or `refused` with an error of the package."""

    kind: str
    details: str


def draw(seed: int) -> Case:
    draft = Draft(seed)
    family = draft.pick([x for x, count in _FAMILIES.items() for _ in range(count)])
    return family(draft)


class Trial:
    """A case with its output times, and two parameters to differentiate by."""

    def __init__(self, case: Case) -> None:
        self.case, draft = case, case.draft
        self.model = draft.model()
        used = {x.name for x in (*self.model.parameters, *self.model.inputs)}
        self.values = {name: value for name, value in draft.given.items() if name in used}
        free = [x for x in draft.numbers if isinstance(self.values.get(x), tuple)]
        first = draft.pick([x for x in draft.suspects if x in free] or free)
        self.names = [first, draft.pick([x for x in free if x != first])]

        count = draft.pick([3, 8, 15])
        times = case.end * (np.arange(count) + draft.uniform(0.3, 1)) / count
        is_clear = [all(abs(time - x) > case.end / 60 for x in case.breaks) for time in times]
        self.times = times[is_clear] if any(is_clear) else np.array([case.end])
        self.time_unit, self.per_time = draft.unit(TIME)
        self.unit, self.per_concentration = draft.unit(CONCENTRATION)

    def simulator(self) -> eq.Simulator:
        units = dict.fromkeys(self.model.outputs, self.unit)
        if self.case.is_steady:
            return eq.Simulator(self.model, self.values, units=units, steady=True)
        times = (self.times * self.per_time, self.time_unit)
        return eq.Simulator(
            self.model, self.values, steps=self.case.steps, times=times, units=units
        )

    def truth(self, name: str = "", factor: float = 1.0) -> Curves:
        numbers = {k: x * factor if k == name else x for k, x in self.case.draft.numbers.items()}
        return self.case.truth(numbers, self.times)

    def errors(self) -> dict[str, float]:
        """Each error, as a multiple of what is promised."""
        simulator, case = self.simulator(), self.case
        plain, with_gradients = simulator.solve(), simulator.solve(gradients=self.names)
        # The peak is that of the whole run, which may come just after a break.
        after = np.add([0.0, *case.breaks], case.end * 1e-4)
        moments = np.concatenate([self.times, np.linspace(0, self.times[-1], 30)[1:], after])
        whole_run = case.truth(case.draft.numbers, moments[moments <= self.times[-1]])
        errors = {}
        peaks = {x: max(abs(curve).max(), _LEAST_PEAK) for x, curve in whole_run.items()}
        for output, curve in whole_run.items():
            found = [x.output(output).to_numpy().ravel() for x in (plain, with_gradients)]
            error = np.array(found) / self.per_concentration - curve[: len(self.times)]
            errors[output] = abs(error).max() / peaks[output] / ACCURACY
        principal = next(iter(self.model.outputs))
        for name in self.names:
            above, below = (self.truth(name, 1 + x)[principal] for x in (_STEP, -_STEP))
            expected = (above - below) / (2 * _STEP)
            found = with_gradients.gradients[name].to_numpy().ravel() * self.values[name][0]
            error = abs(found / self.per_concentration - expected).mean()
            size = max(abs(expected).max(), peaks[principal])
            errors[f"by {name}"] = error / size / _GRADIENT_ACCURACY
        return errors


def judge(case: Case) -> Verdict:
    with warnings.catch_warnings(record=True, action="always", category=eq.ModelWarning) as said:
        try:
            errors = Trial(case).errors()
        except eq.EqmodelsError as error:
            return Verdict("refused", str(error))
    figures = ", ".join(f"{name} {error:.2g}" for name, error in errors.items())
    for warning in said:
        if issubclass(warning.category, eq.ModelWarning):
            return Verdict("warned", f"{figures}: {warning.message}")
    return Verdict("passed" if all(error <= 1 for error in errors.values()) else "wrong", figures)
