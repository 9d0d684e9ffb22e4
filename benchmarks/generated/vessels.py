"""Models without a bed: tanks, switches on a state, regrowth and algebraic unknowns."""

import numpy as np
import sympy
from scipy.special import expit, lambertw
from sympy import Heaviside, Min, Piecewise

import eqmodels as eq
from benchmarks.generated import feeds, shapes, sorbents
from benchmarks.generated.draft import (
    CONCENTRATION,
    NUMBER,
    RATE,
    TIME,
    Case,
    Curves,
    Dimension,
    Draft,
    Numbers,
)
from benchmarks.generated.laplace import Transform


def tanks(draft: Draft) -> Case:
    """Two or three stirred tanks in series, with a sorbent in the last."""
    draft.features.append("tanks")
    count = draft.pick([2, 3])
    c = [draft.variable(f"c{i}") for i in range(count)]
    rates = [draft.parameter(f"flushing{i}", draft.decades(0.5, 5), RATE) for i in range(count)]
    sorbent = sorbents.draw(draft, c[-1])
    end = 4 * (2 + sorbent.capacity)
    feed = feeds.draw(draft, end) if draft.uniform(0, 1) < 0.8 else None
    inflows = [feed.expression if feed else feeds.as_input(draft), *c]
    for i in range(count):
        uptake = sorbent.uptake if i == count - 1 else 0
        draft.equate(c[i].diff(draft.t) + uptake, rates[i] * (inflows[i] - c[i]))
        draft.hold(draft.t, 0, c[i])
    draft.outputs["outlet"] = c[-1]

    def plant(numbers: Numbers) -> Transform:
        *first, last = (numbers[rate.name] for rate in rates)

        def transform(s: np.ndarray) -> np.ndarray:
            passed = np.prod([rate / (s + rate) for rate in first], axis=0)
            return passed * last / (s + last + sorbent.transform(numbers, s))

        return transform

    return feeds.fed(draft, plant, feed, end) if feed else feeds.until_a_peak(draft, plant, end)


def saturating_rate(draft: Draft) -> Case:
    """Removal at a constant rate above a threshold, and at first order below it."""
    draft.features.append("switch on a state")
    c, initial = draft.variable("c"), draft.parameter("initial", 1.0, CONCENTRATION)
    threshold = draft.parameter("threshold", draft.uniform(0.1, 0.8), CONCENTRATION, suspect=True)
    rate = draft.parameter("rate", draft.decades(1, 5), RATE)
    if draft.feature("", "jump in the rate"):
        fast = draft.parameter("fast", draft.decades(0.5, 3), Dimension(0, -1, 1))
        above = Heaviside(c - threshold)
        removal = draft.pick(
            [
                Piecewise((fast, c > threshold), (rate * c, True)),
                fast * above + rate * c * (1 - above),
            ]
        )
    else:
        removal = rate * Min(c, threshold)
    draft.equate(c.diff(draft.t), -removal)
    draft.hold(draft.t, 0, c, initial)
    draft.outputs["left"] = c

    def speed_and_switch(n: Numbers) -> tuple[float, float]:
        speed = n.get("fast", n["rate"] * n["threshold"])
        return speed, (n["initial"] - n["threshold"]) / speed

    def truth(n: Numbers, times: np.ndarray) -> Curves:
        speed, switch = speed_and_switch(n)
        tail = n["threshold"] * np.exp(-n["rate"] * (times - switch))
        return {"left": np.where(times < switch, n["initial"] - speed * times, tail)}

    switch = speed_and_switch(draft.numbers)[1]
    return Case(draft, truth, switch + 2, breaks=[switch])


def regrowth(draft: Draft) -> Case:
    """A population is cut by up to twelve decades, and then grows back."""
    draft.features.append("regrowth")
    t, x = draft.t, draft.variable("x")
    most = draft.parameter("most", 1.0, CONCENTRATION)
    growth = draft.parameter("growth", 1.0, RATE)
    logs = draft.uniform(5, 27)
    kill = draft.parameter("kill", logs / 5, RATE)
    if draft.feature("", "steps"):
        is_over = eq.Parameter("is_over", domain="[0, 1]")
        draft.given["is_over"], draft.numbers["stop"] = 1, 5.0
        dosing = eq.Step(draft.quantity(5.0, TIME), {"is_over": 0})
        steps = [dosing, eq.Step(draft.quantity(logs + 10, TIME))]
    else:
        is_over, steps = shapes.step(draft, t, draft.parameter("stop", 5.0, TIME, True)), []
    draft.equate(x.diff(t), is_over * growth * x * (1 - x / most) - (1 - is_over) * kill * x)
    draft.hold(t, 0, x, most)
    draft.outputs["population"] = x

    def truth(n: Numbers, times: np.ndarray) -> Curves:
        odds = -np.log(np.expm1(n["kill"] * n["stop"]))
        grown = expit(odds + n["growth"] * (times - n["stop"]))
        return {
            "population": n["most"] * np.where(times < n["stop"], np.exp(-n["kill"] * times), grown)
        }

    return Case(draft, truth, logs + 10, steps, [5.0])


def speciation(draft: Draft) -> Case:
    """A total that decays, and a free part that an algebraic equation gives."""
    kind = draft.feature("complex", "dimer", "exponential law")
    t, total, free = draft.t, draft.variable("total"), draft.variable("free")
    initial = draft.parameter("initial", 1.0, CONCENTRATION)
    rate = draft.parameter("rate", draft.decades(1, 4), RATE)
    strongest = 1e3 if kind == "exponential law" else 1e6
    strength = draft.parameter("strength", draft.decades(0.1, strongest), Dimension(0, 0, -1), True)
    bound = draft.variable("bound")
    if kind == "complex":
        ligand = draft.variable("ligand")
        draft.equate(bound, strength * free * ligand)
        draft.equate(bound + ligand, initial * draft.parameter("share", draft.uniform(0.2, 0.8)))
    elif kind == "dimer":
        draft.equate(bound, strength * free**2)
    else:
        gain = draft.variable("gain", dimension=NUMBER)
        draft.equate(sympy.log(gain), strength * free)
        draft.equate(bound, free * (gain - 1))
    draft.equate(total, free + bound)
    draft.equate(total.diff(t), -rate * total)
    draft.hold(t, 0, total, initial)
    draft.outputs["unbound"] = free

    def truth(n: Numbers, times: np.ndarray) -> Curves:
        whole, k = n["initial"] * np.exp(-n["rate"] * times), n["strength"]
        if kind == "exponential law":
            return {"unbound": lambertw(k * whole).real / k}
        linear = 1 + k * (n["share"] * n["initial"] - whole) if kind == "complex" else 1.0
        return {"unbound": (np.sqrt(linear**2 + 4 * k * whole) - linear) / (2 * k)}

    return Case(draft, truth, 1.0)
