"""The ways in which the variables and outputs of two models might be each other's."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations

from eqmodels.algebra.structure.jets import jets_in
from eqmodels.algebra.structure.system import JetSystem, measure_of, observed
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Declaration, split_name

_MOST_PERMUTED = 3

Names = dict[Declaration, Declaration]


def output_pairings(a: Model, b: Model) -> list[dict[str, str]]:
    """Each way to give outputs of B the names of A's.

    A model that names its outputs has a principal one. Where one does not, the order of its
    variables means nothing, so those without a namesake are paired every way.
    """
    in_a, in_b = observed(a), observed(b)
    common = {name: name for name in in_b if name in in_a}
    rest_a, rest_b = ([name for name in names if name not in common] for names in (in_a, in_b))
    count = min(len(rest_a), len(rest_b))
    is_named = bool(a.given_outputs and b.given_outputs)
    if is_named or a.components or not count or max(len(rest_a), len(rest_b)) > _MOST_PERMUTED:
        return [paired] if (paired := _principal_pairing(a, b)) else []
    ways = [
        dict(zip(chosen, order, strict=True))
        for chosen in combinations(rest_b, count)
        for order in permutations(rest_a, count)
    ]
    alike = [
        way
        for way in ways
        if all(measure_of(b.outputs[old]) == measure_of(a.outputs[new]) for old, new in way.items())
    ]
    return [common | way for way in alike or ([{}] if common else ways)]


def _principal_pairing(a: Model, b: Model) -> dict[str, str]:
    """A's name for each output of B that is compared: namesakes, and always a principal one."""
    in_a, in_b = _by_quantity(a), _by_quantity(b)
    pairs = {name: name for name in in_b if name in in_a}
    first_a, first_b = next(iter(in_a)), next(iter(in_b))
    if first_a not in pairs and first_b not in pairs:

        def is_alike(name_b: str, name_a: str) -> bool:
            return measure_of(a.outputs[in_a[name_a][0]]) == measure_of(b.outputs[in_b[name_b][0]])

        choices = [(name, first_a) for name in in_b] + [(first_b, name) for name in in_a]
        choices = [pair for pair in choices if not pairs.keys() & set(pair)]
        name_b, name_a = next((pair for pair in choices if is_alike(*pair)), choices[0])
        pairs = {name_b: name_a} | pairs
    paired: dict[str, str] = {}
    for name_b, name_a in pairs.items():
        own, other = in_b[name_b], in_a[name_a]
        if len(own) != len(other):
            return {}
        if {split_name(name)[1] for name in own} == {split_name(name)[1] for name in other}:
            own, other = sorted(own), sorted(other)
        paired |= dict(zip(own, other, strict=True))
    return paired


def _by_quantity(model: Model) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name in observed(model):
        found.setdefault(split_name(name)[0], []).append(name)
    return found


def correspondences(a: JetSystem, b: JetSystem, outputs: Mapping[str, str]) -> Iterator[Names]:
    """A's variable or coordinate for each of B's, the likeliest pairing first."""
    own, other = _coordinates(b), _coordinates(a)
    if len(own) != len(other) or len(a.variables) != len(b.variables):
        return
    components = {split_name(old)[1]: split_name(new)[1] for old, new in outputs.items()}
    for order in permutations(other):
        if all(bool(x.extent) == bool(y.extent) for x, y in zip(own, order, strict=True)):
            axes = dict(zip(own, order, strict=True))
            choices = [_candidates(variable, a, b, axes, components) for variable in b.variables]
            for chosen in _distinct(choices):
                yield axes | dict(zip(b.variables, chosen, strict=True))


def _coordinates(system: JetSystem) -> list[Declaration]:
    return list(dict.fromkeys(x.declaration for v in system.variables for x in v.over))


def _candidates(
    variable: Declaration,
    a: JetSystem,
    b: JetSystem,
    axes: Names,
    components: Mapping[str | None, str | None],
) -> list[Declaration]:
    def fits(other: Declaration) -> bool:
        over = {axes[x.declaration] for x in variable.over}
        expected = components.get(variable.component) if variable.component else None
        return (
            other.kind == variable.kind
            and over == {x.declaration for x in other.over}
            and (None in (expected, other.component) or other.component == expected)
        )

    def shown_in(system: JetSystem, which: Declaration) -> set[str]:
        return {k for k, v in system.outputs.items() if which in [j.variable for j in jets_in(v)]}

    def distance(other: Declaration) -> tuple[bool, ...]:
        return (
            shown_in(a, other) != shown_in(b, variable),
            measure_of(other.symbol()) != measure_of(variable.symbol()),
            other.base_name != variable.base_name,
        )

    return sorted(filter(fits, a.variables), key=distance)


def _distinct(
    choices: Sequence[Sequence[Declaration]], chosen: tuple[Declaration, ...] = ()
) -> Iterator[tuple[Declaration, ...]]:
    if len(chosen) == len(choices):
        yield chosen
        return
    for choice in choices[len(chosen)]:
        if choice not in chosen:
            yield from _distinct(choices, (*chosen, choice))
