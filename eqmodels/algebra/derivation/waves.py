"""The outlet of a bed at equilibrium: a shock, a spreading wave, or a step that is partly each.

Loading and elution are the same step in its two directions. Whichever of them spreads, each
concentration arrives at the same time, so one formula serves both.
"""

import sympy

from eqmodels.algebra.derivation.elimination import isolate
from eqmodels.algebra.derivation.equilibrium import (
    PROBES,
    Storage,
    assume_equilibrium,
    classify,
    least_ratio,
)
from eqmodels.algebra.derivation.fields import is_finite
from eqmodels.algebra.derivation.front import Wave
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.clauses import Range


def derive_waves(sheet: Worksheet, system: FlatSystem, wave: Wave) -> None:
    """The results of equilibrium theory for one solute."""
    storage = Storage(system, wave)
    if not storage.is_smooth and wave.rest.implicit:
        raise NotDerivable("the isotherm is implicit, and has a kink or a jump.")
    assume_equilibrium(sheet, system, [wave])
    if not storage.is_smooth:
        sheet.state("Take the step as one shock.", (), ["the step meets the entropy condition"])
        _shock(sheet, storage)
        sheet.notes.append("No spreading wave: the isotherm has a kink or a jump.")
        return
    if not classify(sheet, storage):
        return
    _shock(sheet, storage)
    _spreading(sheet, storage)
    if not storage.keeps_its_bend and not wave.rest.implicit:
        for name, anchor in (("start", sympy.S.Zero), ("feed", sympy.S.One)):
            _partial_shock(sheet, storage, name, anchor)
        sheet.notes.append(
            "With an inflection inside the step, a shock may take only part of it, from the "
            "start or from the feed. The rest spreads, as wave_time says."
        )


def _above_chord(storage: Storage, one: sympy.Expr, other: sympy.Expr) -> list[sympy.Expr]:
    """How far what is held lies above its chord between two concentrations, at each probe."""
    c, wave = storage.c, storage.wave
    terms = sympy.Add.make_args(storage.held)
    curved = sympy.Add(*(term for term in terms if (term / c).has(c)))
    first, last = (curved.xreplace({c: end}) for end in (one, other))
    if one == wave.start[c]:  # where the isotherm's formula may have no value, or jump
        first = wave.balance.at(wave.start) - (storage.held - curved).xreplace({c: one})
    inside = {share: curved.xreplace({c: one + share * (other - one)}) for share in PROBES}
    return [held - first - share * (last - first) for share, held in inside.items()]


def _keep_shock(
    sheet: Worksheet,
    name: str,
    description: str,
    values: dict[str, sympy.Eq],
    more: list[sympy.Eq],
    excess: list[sympy.Expr],
) -> None:
    """A shock belongs to loading if what is held has an `excess` over its chord."""
    ranges = []
    if excess:
        direction = sympy.Piecewise((1, excess[len(excess) // 2] > 0), (0, True))
        values = values | {"in_loading": equal(sheet.variable("in_loading"), direction)}
    if len(excess) > 1:
        label = "The margin of the entropy condition, negative if this is no shock,"
        ranges = [Range(label, least_ratio(excess), 0)]
    outputs = {key: each.lhs for key, each in values.items()}
    sheet.keep_formula(name, description, [*values.values(), *more], outputs, (), ranges)


def _shock(sheet: Worksheet, storage: Storage) -> None:
    wave, side = storage.wave, sign(storage.bend) if storage.is_smooth else None
    time = equal(sheet.variable("time", storage.system.t.declaration.unit), wave.arrival)
    sheet.prove(
        "A shock arrives when the balance across it says.",
        time,
        [time.rhs * wave.step - wave.length * wave.rise],
    )
    if side:
        excess = []
    elif storage.is_smooth and storage.favour is not None:
        excess = [storage.favour]
    elif wave.rest.implicit:
        excess = [-next(filter(is_finite, storage.at_ends(storage.bend)[::-1]))]
    else:
        excess = _above_chord(storage, storage.level(0), storage.level(1))
    role = {-1: "in loading", 1: "in elution", None: "in loading or in elution"}[side]
    _keep_shock(sheet, "shock", f"the shock {role}", {"time": time}, wave.implicit, excess)
    if wave.rest.implicit:
        sheet.results["shock"] = sheet.results["shock"].replace(ranges=storage.one_bend())


def _partial_shock(sheet: Worksheet, storage: Storage, name: str, anchor: sympy.Expr) -> None:
    """The shock from one end of the step to where its chord touches the isotherm."""
    c, wave, end = storage.c, storage.wave, storage.level(anchor)
    # At the ends themselves the chord is 0/0.
    share = sheet.variable("share", domain="[0.0001, 0.9999]")
    outlet = sheet.variable("outlet", c.declaration.unit)
    time = sheet.variable("time", storage.system.t.declaration.unit)
    held_there = wave.balance.at(wave.start) + anchor * wave.rise
    held, slowness = (each.xreplace({c: outlet}) for each in (storage.held, storage.slowness))
    tangent = equal(((held - held_there) / ((outlet - end) * slowness) - 1) / (share - anchor), 0)
    arrival = equal(time, wave.length * slowness)
    balance = arrival.rhs * (outlet - end) - wave.length * (held - held_there)
    sheet.prove(
        f"A shock from the {name} may end inside the step, where it is as fast as the wave.",
        sympy.Tuple(arrival, tangent),
        [balance + tangent.lhs * (share - anchor) * (outlet - end) * arrival.rhs],
    )
    values = {"time": arrival, "outlet": equal(outlet, storage.level(share))}
    excess = _above_chord(storage, end, outlet)
    description = f"a shock between the {name} and a concentration inside the step"
    _keep_shock(sheet, f"shock_from_{name}", description, values, [tangent], excess)
    result = sheet.results[f"shock_from_{name}"]
    kept = [each for each in result.assumptions if "no inflection" not in each]
    sheet.results[f"shock_from_{name}"] = result.replace(assumptions=kept)


def _spreading(sheet: Worksheet, storage: Storage) -> None:
    c, t, wave = storage.c, storage.system.t, storage.wave
    outlet, time = (
        sheet.variable("outlet", c.declaration.unit, "nonnegative"),
        sheet.variable("time", t.declaration.unit),
    )
    delay = wave.length * storage.slowness
    implicit = [equal(each.xreplace({c: outlet}), 0) for each in wave.rest.implicit]
    arrival = equal(time, delay.xreplace({c: outlet}))
    _verify_fan(sheet, storage, arrival, outlet)
    ranges = storage.one_bend()
    at_feed = wave.implicit
    role = {-1: "in elution", 1: "in loading", None: "in elution or in loading"}[sign(storage.bend)]
    curve = _explicit(sheet, storage, outlet) or _implicit(sheet, storage, outlet, arrival.rhs)
    if curve:
        definitions, description = [*curve, *implicit, *at_feed], f"the outlet {role}"
        sheet.keep_formula(
            "spreading_wave", description, definitions, {"outlet": outlet}, [t], ranges
        )
    definitions = [arrival, *implicit, *(at_feed if ranges else [])]
    description = f"the time at which each concentration arrives {role}"
    for name in ["wave_time"] if curve else ["spreading_wave", "wave_time"]:
        sheet.keep_formula(name, description, definitions, {"time": time}, [outlet], ranges)
    if not curve:
        sheet.notes.append("The spreading wave is given as the time at which each level arrives.")


def _verify_fan(sheet: Worksheet, storage: Storage, arrival: sympy.Eq, outlet: sympy.Expr) -> None:
    system, wave = storage.system, storage.wave
    depth = sympy.Dummy(positive=True)
    time = arrival.rhs.xreplace({outlet: storage.c}) * depth / wave.length
    rate = 1 / storage.slope(time)
    slope = -time.diff(depth) * rate * wave.balance.direction
    rates = {system.d(storage.c, system.t): rate, system.d(storage.c, system.bed): slope}
    transport = storage.slope(storage.held) * system.d(storage.c, system.t)
    transport += wave.balance.direction * system.d(storage.c, system.bed)
    sheet.prove(
        "In a wave that spreads, all concentrations leave the inlet together. Verify by "
        "substitution, with implicit differentiation.",
        arrival,
        [transport.xreplace(rates)],
    )


def _explicit(sheet: Worksheet, storage: Storage, outlet: sympy.Expr) -> list[sympy.Eq]:
    """The wave solved for the concentration, and level before and after it."""
    c, t, wave = storage.c, storage.system.t, storage.wave
    steady, varying = storage.slowness.as_independent(c, as_Add=True)
    excess = sympy.Dummy(positive=True)
    inverse = None if wave.rest.implicit else isolate(_as_one_power(varying, c), c, excess)
    if inverse is None or not is_zero(undone := inverse.xreplace({excess: varying}) - c):
        return []
    levels = [storage.level(0), storage.level(1)]
    times = [wave.length * end for end in storage.at_ends(storage.slowness)]
    order = sign(storage.bend) and sign(storage.bend * wave.step)
    inverse = inverse.replace(sympy.Pow, lambda base, power: base ** sympy.together(power))
    late_by = t - wave.length * steady
    inside = inverse.xreplace({excess: late_by / wave.length})
    if order and not sympy.Tuple(*times).has(sympy.nan):
        (early, first), (late, last) = list(zip(times, levels, strict=True))[::order]
        ending = [(inside, t < late), (last, True)] if is_finite(late) else [(inside, True)]
        value = sympy.Piecewise((first, t <= early), *ending)
    elif all(map(is_finite, times)):
        value = inside.xreplace({t: _between(t, times)})
    elif storage.keeps_its_bend and 0 in levels:
        unbounded = inverse.xreplace({excess: sympy.Max(0, late_by) / wave.length})
        value = sympy.Min(sum(levels), unbounded, evaluate=False)
    else:
        return []
    sheet.prove("Solve for the concentration at the outlet.", equal(outlet, value), [undone])
    return [equal(outlet, value)]


def _implicit(
    sheet: Worksheet, storage: Storage, outlet: sympy.Expr, arrival: sympy.Expr
) -> list[sympy.Eq]:
    times = [storage.wave.length * end for end in storage.at_ends(storage.slowness)]
    if not all(map(is_finite, times)):
        return []
    share = sheet.variable("share", domain="[0, 1]")
    return [equal(outlet, storage.level(share)), equal(arrival, _between(storage.system.t, times))]


def _between(t: sympy.Expr, ends: list[sympy.Expr]) -> sympy.Expr:
    first, last = (extreme(*ends, evaluate=False) for extreme in (sympy.Min, sympy.Max))
    return sympy.Min(sympy.Max(t, first, evaluate=False), last, evaluate=False)


def _as_one_power(product: sympy.Expr, c: sympy.Expr) -> sympy.Expr:
    """Like `k*(a*c)**n/c` as `k*a*(a*c)**(n - 1)`, in which c occurs once."""
    constant, varying = readable(product).as_independent(c, as_Add=False)
    powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(varying)]
    base = max(powers, key=lambda power: not power[1].is_Integer)[0]
    ratios = [(readable(other / base), n) for other, n in powers]
    if any(ratio.has(c) for ratio, _ in ratios):
        return product
    weight = sympy.Mul(constant, *(ratio**n for ratio, n in ratios))
    return weight * base ** sympy.Add(*(n for _, n in ratios))
