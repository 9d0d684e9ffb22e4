"""Linear beds whose properties change along their length, judged in the Laplace domain."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

import eqmodels as eq
from benchmarks.generated import feeds, shapes, sorbents
from benchmarks.generated.draft import (
    CONCENTRATION,
    LENGTH,
    RATE,
    SPEED,
    TIME,
    Case,
    Curves,
    Dimension,
    Draft,
    Numbers,
    numeric,
)
from benchmarks.generated.laplace import Layers, Transform, invert

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_SHARES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_LAYERS = 8  # between two edges; the result is extrapolated from these and twice as many


class Bed:
    """`area (storage c_t + amount uptake + decay c) + v c_z = (area spread c_z)_z + source`."""

    def __init__(self, draft: Draft, varying: list[str], is_radial: bool = False) -> None:
        self.draft = draft
        self.start = draft.parameter("well", draft.decades(0.2, 2), LENGTH) if is_radial else 0
        self.length = draft.parameter("length", 1.0, LENGTH, suspect=True)
        self.finish = self.start + self.length
        self.z = draft.position("z", self.finish, self.start)
        self.c = draft.variable("c", self.z)
        self.velocity = draft.parameter("velocity", 1.0, SPEED)
        self.edges = [self.start, self.finish]
        self.area = self.z / self.finish if is_radial else sympy.S.One
        dispersivity = draft.parameter("dispersivity", 1 / draft.decades(3, 100), LENGTH)
        self.spread = dispersivity * self.velocity * self._factor("spread", varying)
        self.storage = self._factor("storage", varying)
        self.amount = self._factor("amount", varying)
        self.decay = sympy.S.Zero
        if "decay" in varying:
            shape = self.shape("decay")
            rate = draft.parameter("decay", draft.decades(0.3, 3) / shape.width, RATE)
            self.decay = rate * shape.expression
        self.sorbent, self.is_fixed = sorbents.NONE, False

    def shape(self, name: str) -> shapes.Shape:
        shape = shapes.profile(self.draft, self.z, name, sympy.S(self.start))
        self.edges += shape.edges
        return shape

    def _factor(self, name: str, varying: list[str]) -> sympy.Expr:
        if name not in varying:
            return sympy.S.One
        ratio = self.draft.parameter(f"{name}_ratio", self.draft.decades(0.2, 5))
        return 1 + (ratio - 1) * self.shape(name).expression

    @property
    def end(self) -> float:
        """A time by which most of a front has left."""
        return 3 * (1 + self.sorbent.capacity)

    def write(self, feed: Any, source: Any = 0, initial: Any = 0) -> None:
        """Add the bed's balance, conditions and outlet to the draft."""
        draft, z, c, v = self.draft, self.z, self.c, self.velocity
        dispersive = self.area * self.spread * c.diff(z)
        uptake = self.amount * self.sorbent.uptake
        if uptake != 0 and draft.feature("", "", "named uptake"):
            named = draft.variable("uptake", z, dimension=Dimension(0, -1, 1), domain="real")
            draft.equate(named, uptake)
            uptake = named
        local = self.storage * c.diff(draft.t) + uptake + self.decay * c - source
        form = draft.feature("", "", "conservative", "named flux")
        if form == "named flux":
            flux = draft.variable("flux", z, dimension=Dimension(1, -1, 1), domain="real")
            draft.equate(flux, v * c - dispersive)
            draft.equate(self.area * local, -flux.diff(z))
        elif form == "conservative":
            draft.equate(local, -sympy.Derivative(v * c - dispersive, z) / self.area)
        else:
            spreading = 0 if self.spread == 0 else sympy.Derivative(dispersive, z)
            draft.equate(self.area * local + v * c.diff(z), spreading)
        draft.hold(draft.t, 0, c, initial)
        inlet = (c, feed) if self.is_fixed else (v * c - dispersive, v * feed)
        draft.hold(z, self.start, *inlet)
        if self.spread != 0:
            draft.hold(z, self.finish, c.diff(z))
        draft.outputs["outlet"] = c.subs(z, self.finish)
        parts = (self.area, self.spread, self.storage, self.amount, self.decay)
        self.coefficients = [numeric(part, z) for part in parts]
        self.places = [numeric(edge) for edge in self.edges]


class Sliced:
    """A written bed as thin uniform layers, at some numbers."""

    def __init__(self, bed: Bed, numbers: Numbers, count: int) -> None:
        self.bed, self.numbers = bed, numbers
        given = [edge(numbers) for edge in bed.places]
        ordered = np.unique(np.clip(given, given[0], given[1]))
        pieces = [np.linspace(a, b, count + 1)[1:] for a, b in pairwise(ordered)]
        self.edges = np.concatenate([ordered[:1], *pieces])
        self.widths = np.diff(self.edges)
        self.points = self.edges[:-1] + _SHARES[:, None] * self.widths
        self.weights = _WEIGHTS[:, None] * self.widths
        middles = self.points[1][:, None]
        self.area, self.spread, self.storage, self.amount, self.decay = (
            coefficient(numbers, middles) for coefficient in bed.coefficients
        )

    def solved(self, s: np.ndarray, is_reversed: bool = False) -> Layers:
        uptake = self.amount * self.bed.sorbent.transform(self.numbers, s)
        loss = self.area * (self.storage * s + uptake + self.decay)
        order = slice(None, None, -1 if is_reversed else 1)
        conductance, flow = (self.area * self.spread)[order], self.numbers["velocity"]
        return Layers(self.widths[order], flow, conductance, loss[order], self.bed.is_fixed)

    def at_points(self, s: np.ndarray, is_reversed: bool = False) -> np.ndarray:
        """The response to the feed at each of `points`."""
        layers = self.solved(s, is_reversed)
        found = np.array([layers.inside(share) for share in _SHARES])
        return found[::-1, ::-1] if is_reversed else found

    def outflow(self, s: np.ndarray, release: np.ndarray, is_reversed: bool = False) -> np.ndarray:
        """The outlet for what is released at the `points`, per volume.

        By reciprocity, each point counts as much as a feed at the outlet would reach it.
        """
        weights = self.weights[..., None] * self.area * self.at_points(s, not is_reversed)
        return (weights * release).sum(axis=(0, 1)) / self.numbers["velocity"]


def _extrapolated(bed: Bed, numbers: Numbers, compute: Callable[[Sliced], Any]) -> np.ndarray:
    coarse, fine = (compute(Sliced(bed, numbers, n)) for n in (_LAYERS, 2 * _LAYERS))
    return (4 * fine - coarse) / 3


def _varying(draft: Draft, names: list[str]) -> list[str]:
    return list(draft.random.choice(names, draft.pick([1, 1, 2]), replace=False))


def _plant(bed: Bed, has_port: bool = False) -> feeds.Plant:
    def outputs(sliced: Sliced, s: np.ndarray) -> np.ndarray:
        at_edges = sliced.solved(s).at_edges
        if not has_port:
            return at_edges[-1:]
        numbers = sliced.numbers
        port = np.abs(sliced.edges - sliced.edges[0] - numbers["port"]).argmin()
        held = (sliced.weights[..., None] * sliced.at_points(s))[:, port:].sum(axis=(0, 1))
        return np.array([at_edges[-1], at_edges[port], held / numbers["length"]])

    def plant(numbers: Numbers) -> Transform:
        return lambda s: _extrapolated(bed, numbers, lambda sliced: outputs(sliced, s))

    return plant


def fed_bed(draft: Draft) -> Case:
    """Any feed into a clean bed, perhaps with a port, or with a step that ends at an event."""
    names = ["spread", "storage", "decay", "amount"]
    bed = Bed(draft, _varying(draft, names), bool(draft.feature("", "", "", "", "radial flow")))
    bed.sorbent = sorbents.draw(draft, bed.c, bed.z)
    bed.is_fixed = bool(draft.feature("", "", "", "fixed inlet"))
    if draft.uniform(0, 1) < 0.12:
        bed.write(feeds.as_input(draft))
        return feeds.until_a_peak(draft, _plant(bed), bed.end)
    feed, has_port = feeds.draw(draft, bed.end), bool(draft.feature("", "", "port"))
    if has_port:
        port = bed.start + draft.parameter("port", draft.uniform(0.3, 0.9), LENGTH, suspect=True)
        bed.edges.append(port)
    bed.write(feed.expression)
    if has_port:
        draft.outputs["sampled"] = bed.c.subs(bed.z, port)
        draft.outputs["beyond"] = sympy.Integral(bed.c, (bed.z, port, bed.finish)) / bed.length
    return feeds.fed(draft, _plant(bed, has_port), feed, bed.end)


def steady_bed(draft: Draft) -> Case:
    """The steady state of a bed with a reactive zone, which is its transform at s = 0."""
    draft.features.append("steady state")
    bed = Bed(draft, ["decay", *_varying(draft, ["spread", "storage", "amount"])])
    bed.sorbent = sorbents.draw(draft, bed.c, bed.z)
    bed.write(feeds.as_input(draft))

    def truth(numbers: Numbers, times: np.ndarray) -> Curves:
        return {"outlet": _plant(bed)(numbers)(np.array([1e-12 + 0j]))[0].real + 0 * times}

    return Case(draft, truth, 1.0, is_steady=True)


def plug_bed(draft: Draft) -> Case:
    """Without dispersion, each slice delays the feed and takes its share out."""
    draft.features.append("plug flow")
    bed = Bed(draft, _varying(draft, ["storage", "decay", "amount"]))
    bed.spread, bed.sorbent = sympy.S.Zero, sorbents.sites(draft, bed.c, bed.z)
    level = draft.parameter("level", 1.0, CONCENTRATION)
    rise = draft.parameter("rise", draft.decades(0.5, 5), RATE)
    bed.write(level * (1 - sympy.exp(-rise * draft.t)) ** 2)

    def totals(sliced: Sliced) -> np.ndarray:
        return sliced.widths @ np.hstack([sliced.storage, sliced.amount, sliced.decay])

    def truth(n: Numbers, times: np.ndarray) -> Curves:
        delay, amount, decay = _extrapolated(bed, n, totals) / n["velocity"]

        def outlet(s: np.ndarray) -> np.ndarray:
            feed = n["level"] * (1 / s - 2 / (s + n["rise"]) + 1 / (s + 2 * n["rise"]))
            return feed * np.exp(-decay - amount * bed.sorbent.transform(n, s))

        return {"outlet": invert(outlet, times - delay)[0]}

    return Case(draft, truth, bed.end)


def leaching_bed(draft: Draft) -> Case:
    """Clean water through a bed with a band in it, or with a source."""
    bed = Bed(draft, draft.pick([[], [], ["spread"], ["storage"], ["decay"]]))
    if draft.feature("", "sites"):
        bed.sorbent = sorbents.sites(draft, bed.c, bed.z)
    is_band = draft.pick([True, False])
    shape = bed.shape("band" if is_band else "source").expression
    shape *= draft.parameter("strength", 1.0, CONCENTRATION if is_band else Dimension(0, -1, 1))
    bed.write(0, **{"initial" if is_band else "source": shape})
    release = numeric(shape * bed.storage if is_band else shape, bed.z)

    def truth(numbers: Numbers, times: np.ndarray) -> Curves:
        def outlet(sliced: Sliced) -> np.ndarray:
            released = release(numbers, sliced.points)[..., None]
            return invert(lambda s: sliced.outflow(s, released / (1 if is_band else s)), times)[0]

        return {"outlet": _extrapolated(bed, numbers, outlet)}

    return Case(draft, truth, bed.end / 1.5, breaks=[0.0])


def reversed_bed(draft: Draft) -> Case:
    """A bed is loaded, and then washed from its other end."""
    draft.features.append("reversal")
    bed = Bed(draft, _varying(draft, ["spread", "storage", "decay", "amount"]))
    bed.sorbent = sorbents.sites(draft, bed.c, bed.z)
    bed.write(feeds.as_input(draft))
    turn = bed.end * draft.uniform(0.15, 0.4)

    def outlet(sliced: Sliced, times: np.ndarray) -> np.ndarray:
        rate, capacity = sliced.numbers["exchange"], sliced.numbers["capacity"]

        def state(s: np.ndarray) -> np.ndarray:
            c = sliced.at_points(s) / s
            return np.array([c, c * capacity * rate / (s + rate)])

        c, q = invert(state, np.array([turn])).reshape(2, *sliced.points.shape, 1)

        def washing(s: np.ndarray) -> np.ndarray:
            release = sliced.storage * c + sliced.amount * q * rate / (s + rate)
            return sliced.outflow(s, release, is_reversed=True)

        loading = invert(lambda s: sliced.solved(s).at_edges[-1] / s, times)
        return np.where(times < turn, loading, invert(washing, times - turn))[0]

    def truth(numbers: Numbers, times: np.ndarray) -> Curves:
        return {"outlet": _extrapolated(bed, numbers, lambda sliced: outlet(sliced, times))}

    steps = [
        eq.Step(draft.quantity(turn, TIME)),
        eq.Step(draft.quantity(bed.end, TIME), {"feed": 0}, reverse=True),
    ]
    return Case(draft, truth, bed.end, steps, [turn])


def pumped_bed(draft: Draft) -> Case:
    """The flow is a series in time. Nothing else has a rate, so only the volume passed counts."""
    draft.features.append("flow in time")
    bed = Bed(draft, _varying(draft, ["spread", "storage"]))
    bed.write(feeds.as_input(draft))
    knots = np.cumsum([0] + [draft.uniform(0.1, 0.8) for _ in range(3)])
    flows = draft.random.permutation([draft.pick([0.05, 0.3]), 0.6, 1.0, 2.0])
    draft.given["velocity"] = draft.series(knots, flows, SPEED)

    def passed(time: float) -> float:
        moments = np.append(knots[knots < time], time)
        return np.trapezoid(np.interp(moments, knots, flows), moments)

    def truth(numbers: Numbers, times: np.ndarray) -> Curves:
        volumes = np.array([passed(time) for time in times])
        return {"outlet": invert(lambda s: _plant(bed)(numbers)(s) / s, volumes)[0]}

    return Case(draft, truth, bed.end)
