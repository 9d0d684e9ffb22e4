"""The roll-up of a binary at equilibrium: the weaker solute is pushed out above its feed.

Two shocks cross a clean bed. Between them is a plateau of the weaker solute alone.
"""

import sympy

from eqmodels.algebra.derivation.equilibrium import assume_equilibrium, shortfall
from eqmodels.algebra.derivation.fields import is_finite, value_at
from eqmodels.algebra.derivation.front import Wave, solute_of
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import grouped, inside_domains
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.linear.fractions import coefficients, lowest_terms
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.symbols import Variable, join_name

_TRACE = sympy.Rational(
    1, 10**9
)  # of a feed: where a slope at zero is taken, as it may be infinite


def derive_plateau(sheet: Worksheet, system: FlatSystem, waves: list[Wave]) -> None:
    """The height and the times of the plateau, whichever solute the values make the weaker."""
    if len(waves) != 2 or waves[0].balance.direction != waves[1].balance.direction:
        raise NotDerivable("a plateau is derived for two solutes that flow the same way.")
    if any(wave.start[wave.balance.c] != 0 for wave in waves) or waves[0].rest.implicit:
        raise NotDerivable("a plateau needs a clean bed, and isotherms that are explicit.")
    if all(not _held(wave).has(other.balance.c) for wave, other in (waves, waves[::-1])):
        raise NotDerivable("the solutes do not compete, so each has a front of its own.")
    assume_equilibrium(sheet, system, waves)
    sheet.state("Let two shocks cross the bed.", (), ["each front meets the entropy condition"])
    unit = system.t.declaration.unit
    heights, times, given, ranges = {}, {}, [], []
    means = {wave.balance.c: _named(sheet, "stoichiometric_time", wave, unit) for wave in waves}
    given += [equal(means[wave.balance.c], wave.arrival) for wave in waves]
    for weak, strong in (waves, waves[::-1]):
        c, feed = weak.balance.c, weak.balance.feed
        is_weaker = means[c] < means[strong.balance.c]
        ratio = _named(sheet, "overshoot", weak, "", "[1, inf)")
        alone = value_at(_held(weak), strong.balance.c, sympy.S.Zero)
        if not is_finite(alone):
            raise NotDerivable("an isotherm has no value for one solute alone.")
        given.append(_overshoot(sheet, weak, strong, alone, ratio, is_weaker))
        height = _named(sheet, "plateau", weak, c.declaration.unit)
        heights[_key("plateau", weak)] = equal(height, ratio * feed)
        gains = sympy.Add.make_args(alone - weak.balance.at(weak.start))
        first = weak.length * sympy.Add(*(gain / c for gain in gains))
        _verify(sheet, weak, strong, ratio, first.xreplace({c: ratio * feed}))
        arrival = sympy.Piecewise((first.xreplace({c: ratio * feed}), is_weaker), (means[c], True))
        times[_key("breakthrough_time", weak)] = equal(
            _named(sheet, "breakthrough_time", weak, unit), arrival
        )
        margin = sympy.Piecewise((_margin(weak, strong, alone, ratio * feed), is_weaker), (1, True))
        ranges.append(
            Range("The margin of the entropy condition, negative if a front spreads,", margin, 0)
        )
    ratios = {_key("overshoot", w): _named(sheet, "overshoot", w, "", "[1, inf)") for w in waves}
    for name, description, values, more in (
        ("plateau", "the highest outlet of each solute, and that over its feed", heights, ratios),
        ("plateau_times", "the arrival of each solute: the plateau lies between", times, {}),
    ):
        outputs = {key: each.lhs for key, each in values.items()} | more
        sheet.keep_formula(name, description, [*values.values(), *given], outputs, (), ranges)


def _held(wave: Wave) -> sympy.Expr:
    return inside_domains(lambda same: same, wave.balance.held.xreplace(wave.rest.values))


def _key(name: str, wave: Wave) -> str:
    return join_name(name, solute_of(wave.balance.c, 2))


def _named(sheet: Worksheet, name: str, wave: Wave, unit: str, domain: str = "real") -> sympy.Expr:
    return Variable(_key(sheet.name(name), wave), unit, domain=domain)


def _overshoot(
    sheet: Worksheet,
    weak: Wave,
    strong: Wave,
    alone: sympy.Expr,
    ratio: sympy.Expr,
    is_weaker: sympy.Basic,
) -> sympy.Eq:
    """The equation for the plateau over the feed, from the balances across the second shock."""
    c, feed = weak.balance.c, weak.balance.feed
    released = alone.xreplace({c: ratio * feed}) - weak.balance.at(weak.start) - weak.rise
    jump = released - strong.rise / strong.step * feed * (ratio - 1)
    reason = f"If {c} is the weaker, the other's shock drives it out as fast as it is displaced."
    root = _larger_root(jump, ratio)
    if root is not None and is_zero(jump.xreplace({ratio: root})):
        sheet.prove(reason, equal(ratio, root), [jump.xreplace({ratio: root})])
        return equal(ratio, sympy.Piecewise((root, is_weaker), (1, True)))
    shown = released / (feed * strong.slowness) - (ratio - 1)
    sheet.prove(reason, equal(shown, 0), [shown * feed * strong.slowness - jump])
    return equal(sympy.Piecewise((shown, is_weaker), (ratio - 1, True)), 0)


def _verify(
    sheet: Worksheet, weak: Wave, strong: Wave, ratio: sympy.Expr, early: sympy.Expr
) -> None:
    """The other three balances: each solute's across the first shock, and the stronger's own."""
    zero = sympy.S.Zero
    heights = {weak.balance.c: ratio * weak.balance.feed, strong.balance.c: zero}
    gains = {}
    for wave in (weak, strong):
        alone = value_at(_held(wave), strong.balance.c, zero).xreplace(heights)
        gains[wave.balance.c] = alone - wave.balance.at(wave.start)
    residuals = [weak.length * gains[c] - early * height for c, height in heights.items()]
    late = strong.length * (strong.rise - gains[strong.balance.c]) - strong.arrival * strong.step
    sheet.prove(
        f"Then {weak.balance.c} arrives alone at this time, and the other at its stoichiometric "
        "time. Verify by substitution into the balances across both shocks.",
        equal(_named(sheet, "breakthrough_time", weak, sheet.time_unit), early),
        [*residuals, late],
    )


def _larger_root(jump: sympy.Expr, ratio: sympy.Expr) -> sympy.Expr | None:
    """Of a quadratic, as Langmuir's isotherm gives. The other root is below the feed."""
    if not jump.is_rational_function(ratio):
        return None
    above = sympy.numer(lowest_terms(jump)).as_independent(ratio, as_Add=False)[1]
    terms = coefficients(above, [ratio])
    if max(terms) != (2,) or not sign(terms[2,]):
        return None
    middle, product = (grouped(terms.get((n,), 0) / terms[2,]) for n in (1, 0))
    return -middle / 2 + sympy.sqrt(middle**2 / 4 - product)


def _margin(weak: Wave, strong: Wave, alone: sympy.Expr, plateau: sympy.Expr) -> sympy.Expr:
    """Negative unless both shocks meet Lax's condition: waves of their own kind run into them."""
    liquid = sympy.Matrix([weak.balance.c, strong.balance.c])
    slopes = sympy.Matrix([_held(weak), _held(strong)]).jacobian(liquid) / strong.slowness
    at_feed = slopes.xreplace(weak.fed)
    between = slopes.xreplace({weak.balance.c: plateau, strong.balance.c: _TRACE * strong.step})
    chord = (alone - weak.balance.at(weak.start)) / weak.balance.c
    first = (1 - alone.diff(weak.balance.c) / chord).xreplace({weak.balance.c: plateau})
    behind = (1 - at_feed[0, 0]) * (1 - at_feed[1, 1]) - at_feed[0, 1] * at_feed[1, 0]
    margins = [first, between[1, 1] - 1, 1 - between[0, 0], behind, 2 - at_feed.trace()]
    return shortfall(margins)
