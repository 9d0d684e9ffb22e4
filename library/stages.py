"""Numbering the stages of a plant, and joining them into one model."""

from collections.abc import Collection, Sequence

import sympy

from eqmodels.library.streams import Stream, joined, labelled, ports
from eqmodels.symbolic.errors import ModelError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import declared_in, join_name, redeclare, split_name, substitute
from eqmodels.symbolic.units import parse_unit

Rule = dict[sympy.Expr, sympy.Expr]


def numbered_stages(
    models: Sequence[Model], separate: Collection[str], subject: str
) -> list[Model]:
    """The models with their variables, and their separate parameters, numbered from 1."""
    check_connection(models, separate, subject)
    stages: list[Model] = []
    for number, model in enumerate(models, 1):
        stages.append(_numbered(_in_common(model, stages), number, separate))
    return stages


def together(stages: Sequence[Model], outlet: Stream) -> Model:
    """One model with the equations and the numbered outputs of all."""
    plant = stages[0]
    outputs: dict[str, sympy.Expr] = {}
    for number, stage in enumerate(stages, 1):
        outputs |= {_with_number(name, number): x for name, x in stage.outputs.items()}
        plant = joined(plant, stage, outputs) if number > 1 else stage
    totals = labelled("outlet", outlet)
    for component in outlet:
        held = [outputs.get(join_name(f"held_{n + 1}", component)) for n in range(len(stages))]
        if None not in held:
            totals[join_name("held", component)] = sympy.Add(*held)
    return plant.replace(outputs=totals | outputs)


def check_connection(models: Sequence[Model], separate: Collection[str], subject: str) -> None:
    """Raise `ModelError` unless the models can share a stream."""
    if not isinstance(models, Sequence) or len(models) < 2:
        raise ModelError(f"{subject} needs a list of two models or more, like [column, column].")
    feeds = [ports(model)[0] for model in models]
    kinds = [{k: parse_unit(x.declaration.unit).dimension for k, x in f.items()} for f in feeds]
    if any(kind != kinds[0] for kind in kinds):
        raise ModelError("Models in series need the same components, counted on the same basis.")
    if isinstance(separate, str):
        raise ModelError(f"Give what is separate as a list, like [{separate!r}].")
    known = [x.declaration.base_name for model in models for x in _settable(model)]
    for name in separate:
        if name == "flow":
            raise ModelError("One flow passes through all models in series; it cannot differ.")
        if name not in known:
            raise ModelError(
                f"{name!r} is not a parameter in the series. {suggestion(name, known)}"
            )


def _settable(model: Model) -> list[sympy.Expr]:
    return declared_in([*model.parameters, *(value for _, value in model.alternatives)])


def _with_number(name: str, number: int) -> str:
    base_name, component = split_name(name)
    return join_name(f"{base_name}_{number}", component)


def _renamed(atom: sympy.Expr, number: int, **changes: object) -> sympy.Expr:
    declared = atom.declaration
    latex = declared.latex and f"{{{declared.latex}}}^{{({number})}}"
    return redeclare(atom, base_name=f"{declared.base_name}_{number}", latex=latex, **changes)


def _in_common(model: Model, earlier: Sequence[Model]) -> Model:
    """The model with the time, inputs and parameters of those before it, where names agree."""
    if not earlier:
        return model
    if model.time != earlier[0].time:
        model = model.substitute({model.time: earlier[0].time})
    theirs = {x.declaration.name: x for m in earlier for x in (*m.parameters, *m.inputs)}
    own = {x: theirs.get(x.declaration.name, x) for x in (*model.parameters, *model.inputs)}
    rule = {x: new for x, new in own.items() if x != new}
    return model.substitute(rule) if rule else model


def _numbered(model: Model, number: int, separate: Collection[str]) -> Model:
    rule: Rule = {x: _renamed(x, number) for x in _separate_atoms(model, separate)}
    for x in model.coordinates:
        extent = x.declaration.extent
        if extent and any(end.has(*rule) for end in extent):
            rule[x] = _renamed(x, number, extent=tuple(substitute(end, rule) for end in extent))
    for x in model.unknowns:
        rule[x] = _renamed(x, number, over=tuple(rule.get(y, y) for y in x.declaration.over))
    # One density for all beds cannot follow from the mass of beds that differ in size.
    alternatives = [
        (x, value) for x, value in model.alternatives if x in rule or not value.has(*rule)
    ]
    labels = [_with_number(label, number) for label in model.labels]
    model = model.replace(
        labels=tuple(labels),
        alternatives=tuple(alternatives),
        outputs=tuple(model.outputs.items()),
    )
    return model.map(lambda expression: substitute(expression, rule))


def _separate_atoms(model: Model, separate: Collection[str]) -> list[sympy.Expr]:
    """The listed parameters, and with each the other ways to give it."""
    atoms = [x for x in _settable(model) if x.declaration.base_name in separate]
    for symbol in {symbol for symbol, _ in model.alternatives if symbol.name != "flow"}:
        values = [value for x, value in model.alternatives if x == symbol]
        ways = [symbol, *(x for x in declared_in(values) if x not in model.symbols)]
        if set(ways) & set(atoms):
            atoms += ways
    return atoms
