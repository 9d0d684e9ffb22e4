"""Pairs of models whose relation is known by construction, for `equivalence_judge`.

A pair starts from one or two templates. Each side is then disguised in ways that leave its curves
as they are: new parameters, shifted and mixed states, rearranged equations and other names.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import sympy
from sympy import Abs, Eq, Max, Min, Piecewise, Rational, exp, log, tanh

import eqmodels as eq

a, b, k, x, y, u, v = sympy.symbols("a b k x y u v", real=True)
slope, curvature = sympy.symbols("slope curvature", real=True)  # of u, along a bed


@dataclass(frozen=True)
class Template:
    """Curves in positive parameters, each of which the curve fixes uniquely.

    `forms` are ways to write one formula: y itself, or an expression that is zero for y in `root`.
    A dynamic model has `rates` and `starts` instead. In a `bed`, u is fed at 1 and seen at the end.
    """

    name: str
    forms: tuple[sympy.Expr, ...] = ()
    root: tuple[float, float] | None = None
    rates: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    starts: tuple[sympy.Expr, ...] = (0, 0)
    seen: sympy.Expr = u
    bed: bool = False

    @property
    def parameters(self) -> list[sympy.Symbol]:
        whole = sympy.Tuple(*self.forms, *self.rates.values(), *self.starts, self.seen)
        return [p for p in (a, b, k) if whole.has(p)]

    def substituted(self, rule: dict) -> "Template":
        return replace(
            self,
            forms=tuple(form.xreplace(rule) for form in self.forms),
            rates={state: rate.xreplace(rule) for state, rate in self.rates.items()},
            starts=tuple(sympy.Tuple(*self.starts).xreplace(rule)),
            seen=self.seen.xreplace(rule),
        )


def _smaller(f: sympy.Expr, g: sympy.Expr) -> tuple[sympy.Expr, ...]:
    return (
        Min(f, g),
        Piecewise((f, f < g), (g, True)),
        Piecewise((g, f >= g), (f, True)),
        (f + g - Abs(f - g)) / 2,
        f - Max(0, f - g),
    )


def _implicit(left: sympy.Expr, right: sympy.Expr) -> tuple[sympy.Expr, ...]:
    return left - right, left / right - 1, log(left) - log(right), 3 * (1 / right - 1 / left)


_QUADRATIC = y**2 - (2 + a) * y + 1 - x / (1 + x)
TEMPLATES = {
    "explicit": [
        Template("hyperbola", (a * k * x / (1 + k * x), a / (1 + 1 / (k * x)))),
        Template("exponential", (a * (1 - exp(-k * x)), a - a / exp(k * x))),
        Template("tanh", (a * tanh(k * x), a * (1 - exp(-2 * k * x)) / (1 + exp(-2 * k * x)))),
        Template("logarithm", (a * log(1 + k * x), a * log(k) + a * log(x + 1 / k))),
    ],
    "kinked": [
        Template("plateau", _smaller(k * x, a)),
        Template("parabola to a plateau", _smaller(k * x**2, a)),
        Template("threshold", tuple(k * x - form for form in _smaller(k * x, k * a))),
        Template("step", (Piecewise((0, x < a), (k, True)), Piecewise((k, x >= a), (0, True)))),
    ],
    "implicit": [
        Template("volmer", _implicit(k * x, y / (1 - y) * exp(a * y / (1 - y))), (0, 1)),
        Template("frumkin", _implicit(k * x, y / (1 - y) * exp(a * y)), (0, 1)),
        Template("lambert", _implicit(k * x, y * exp(a * y)), (0, sympy.oo)),
        Template("lower root", (_QUADRATIC, sympy.expand(_QUADRATIC * (1 + x))), (0, 1)),
        Template("upper root", (_QUADRATIC, _QUADRATIC / y), (1, sympy.oo)),
    ],
    "one state": [
        Template("first order", rates={u: k * (a - u)}),
        Template("second order", rates={u: k * (a - u) ** 2}),
        Template("any order", rates={u: k * (2 - u) ** (1 + a)}, seen=u / 2 + 1),
        Template("elovich", rates={u: k * exp(-a * u)}, starts=(-1,)),
        Template("saturating decay", rates={u: -k * u / (1 + b * u)}, starts=(a,)),
    ],
    "two states": [
        Template("exchange", rates={u: -(k + a) * u + b * v, v: a * u - b * v}, starts=(1, 0)),
        Template("pairing", rates={u: k * v - u, v: -a * v**2}, starts=(0, 1)),
        Template("catalyst", rates={u: -k * u * v, v: -a * v}, starts=(2, 1)),
    ],
    "bed": [
        Template(
            "kinetic bed",
            rates={u: curvature / 10 - slope - k * (a * u - v), v: k * (a * u - v)},
            bed=True,
        ),
        Template(
            "langmuir bed",
            rates={u: curvature / 10 - slope - k * u * (a - v), v: k * u * (a - v)},
            bed=True,
        ),
    ],
}
_WEIGHTS = {"explicit": 2, "kinked": 3, "implicit": 3, "one state": 5, "two states": 4, "bed": 1}
_ONTO_POSITIVE: list[Callable] = [lambda p: p, lambda p: 1 / p, lambda p: 3 * p / 2, lambda p: p**2]
# The ranges of one parameter in A and in B; None fixes it.
_RANGES = {
    "equivalent": [((0, sympy.oo), (0, sympy.oo))] * 3 + [((1, 3), (1, 3))],
    "a_within_b": [((0, 1), (0, sympy.oo)), ((1, 2), (0, 3)), (None, (0, sympy.oo))],
    "overlap": [((0, 2), (1, 3)), ((0, 2), (1, sympy.oo)), ((0, 1), (2, 3))],
}


@dataclass(frozen=True)
class Side:
    """A model, and the template in its parameters from which the judge works out its curves."""

    model: eq.Model
    template: Template


@dataclass(frozen=True)
class Pair:
    """Two sides, and the true verdict."""

    kind: str
    a: Side
    b: Side
    verdict: str


def pair(seed: int) -> Pair:
    """The same for one seed on every run."""
    chance = random.Random(seed)
    (kind,) = chance.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
    first, second = chance.sample(TEMPLATES[kind], 2)
    relation = chance.choice(["equivalent"] * 3 + ["a_within_b"] * 2 + ["overlap", "different"])
    ranges: tuple = ((0, sympy.oo),) * 2
    if relation != "different":
        second, ranges = first, chance.choice(_RANGES[relation])
    limited = chance.choice([p for p in first.parameters if p in second.parameters])
    one = _disguised(first, limited, ranges[0], "A", chance)
    other = _disguised(second, limited, ranges[1], "B", chance)
    verdict = "different" if relation == "overlap" else relation
    if chance.random() < 0.5:
        one, other, verdict = other, one, verdict.replace("a_within_b", "b_within_a")
    return Pair(kind, one, other, verdict)


def _disguised(
    template: Template, limited: sympy.Symbol, ends: tuple | None, tag: str, chance: random.Random
) -> Side:
    names = iter(chance.sample(["p", "r", "alpha", "beta", "K", "m", "w0"], 3))
    rule: dict[sympy.Symbol, sympy.Expr] = {}
    for p in chance.sample(template.parameters, len(template.parameters)):
        if p == limited and ends is None:
            rule[p] = Rational(chance.randint(3, 9), 4)
        elif p == limited and ends != (0, sympy.oo):
            factor = chance.choice([1, 2])
            lower, upper = (float(factor * end) for end in ends)
            rule[p] = eq.Parameter(next(names), domain=f"({lower}, {upper})") / factor
        else:
            earlier = chance.choice([1, *rule.values()])
            rule[p] = chance.choice(_ONTO_POSITIVE)(eq.Parameter(next(names))) * earlier
    written = template.substituted(rule)
    build = _dynamic if template.rates else _formula
    return Side(build(written, chance).replace(name=f"{template.name} {tag}"), written)


def _formula(template: Template, chance: random.Random) -> eq.Model:
    argument = eq.Variable(chance.choice(["c", "x"]), domain="positive")
    form = chance.choice(template.forms).xreplace({x: argument})
    if template.root is None:
        return eq.Model([Eq(eq.Variable("y", domain="real"), form)], independent=[argument])
    lower, upper = map(float, template.root)
    unknown = eq.Variable(chance.choice(["y", "theta"]), domain=f"({lower}, {upper})")
    return eq.Model([form.xreplace({y: unknown})], independent=[argument])


def _dynamic(template: Template, chance: random.Random) -> eq.Model:
    """In states w, where the template's are `mixing * w + shift`."""
    t, z = eq.Coordinate(chance.choice(["t", "s"])), eq.Coordinate("z", end=1)
    count, over = len(template.rates), (t, z) if template.bed else t
    names = chance.sample(["q", "f", "g", "h"], count)
    new = sympy.Matrix([eq.Variable(name, "", over, domain="real") for name in names])
    mixing = sympy.diag(*(chance.choice([1, 1, -1, 2]) for _ in range(count)))
    if count == 2:
        mixing[1, 0] = chance.choice([0, 1, -2])
        mixing[0, 1] = 0 if template.bed else chance.choice([0, 0, 3])
    constants = sorted(sympy.Tuple(*template.rates.values()).free_symbols, key=str)
    shifts = [0, 1, *(p for p in constants if hasattr(p, "declaration"))][:3]
    shift = sympy.Matrix([chance.choice(shifts) for _ in range(count)])
    old = dict(zip(template.rates, mixing * new + shift, strict=True))
    rule = old | {slope: old[u].diff(z), curvature: old[u].diff(z, 2)}
    rates = mixing.inv() * sympy.Matrix(list(template.rates.values())).xreplace(rule)
    starts = mixing.inv() * (sympy.Matrix(template.starts[:count]) - shift)
    equations = [Eq(w.diff(t), rate) for w, rate in zip(new, rates, strict=True)]
    conditions = [eq.at(t, 0, Eq(w, start)) for w, start in zip(new, starts, strict=True)]
    seen = template.seen.xreplace(old)
    if template.bed:  # as balances, so that it is plain which one the boundary conditions belong to
        equations = [Eq(old[w].diff(t), rate.xreplace(rule)) for w, rate in template.rates.items()]
        conditions += [eq.at(z, 0, Eq(old[u], 1)), eq.at(z, 1, Eq(old[u].diff(z), 0))]
        seen = seen.subs(z, 1)
    chance.shuffle(equations)
    return eq.Model(equations, conditions, {chance.choice(["seen", "signal"]): seen})
