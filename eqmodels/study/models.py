"""The `[model]` table: a library model, a composed reactor, an isotherm or a formula."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from eqmodels import library
from eqmodels.library import catalogue
from eqmodels.library.equilibrium import choose_isotherm
from eqmodels.library.options import check_option
from eqmodels.study.equations import Laws, formula
from eqmodels.study.hints import Hint
from eqmodels.study.lookups import Curve
from eqmodels.study.table import Table, located
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import kind_of, with_guess

_REACTORS = ("column", "batch", "tank")
_LAW_KEYS = ("isotherm", "mixture", "units", "shared")
_KINDS = ("reactor", "name", "equation", "isotherm")
_OPTION_TYPES = {"film": bool, "sizes": int}  # the others are text


@dataclass(frozen=True)
class Context:
    """What the rest of a study tells of its model."""

    components: tuple[str, ...]
    hints: Mapping[str, Hint]
    curves: Mapping[str, Curve]
    measured: Callable[[], dict[str, str]]  # the units of the data's columns


def read_model(table: Table, context: Context) -> Model:
    """The model, written out for the components."""
    own = Table({key: x for key, x in table.entries.items() if key != "guess"}, table.where)
    return _with_guesses(_model(own, context), table.table("guess"))


def read_layers(common: Table, layers: list[Table], context: Context) -> Model:
    """A layered bed. Each layer is the `[model]`, with the keys that it sets otherwise."""
    models = []
    for layer in layers:
        own = {key: value for key, value in layer.entries.items() if key != "parameters"}
        table = Table({**common.entries, **own}, layer.where)
        if table.get("reactor", str) != "column":
            raise table.refuse('Layers are those of a bed. Write reactor = "column" under [model].')
        with located(layer.where):
            models.append(read_model(table, context))
    with located("[[layers]]"):
        return library.layered(models)


def _model(table: Table, context: Context) -> Model:
    if "reactor" in table:
        return _reactor(table, context)
    if "name" in table:
        table.only(("name",))
        model = catalogue.lookup(table.get("name", str))
    elif "equation" in table:
        model = formula(table, context.hints, context.measured, context.curves)
    elif "isotherm" in table:
        if table.entries.keys() & {"binding", "particle", "film", "transport"}:
            raise table.refuse('Say where the sorbent is, like reactor = "column".')
        table.only(_LAW_KEYS)
        laws = Laws(table, context.hints, context.curves)
        model = choose_isotherm(_isotherm(table, laws, context), context.components)
        laws.check_declarations()
    else:
        table.only(_KINDS)
        raise table.refuse(f"A study needs this table, with one of: {', '.join(_KINDS)}.")
    return model.for_components(context.components) if context.components else model


def _reactor(table: Table, context: Context) -> Model:
    check_option("reactor", table.get("reactor", str), _REACTORS)
    build = getattr(library, table.get("reactor", str))
    names = [name for name in inspect.signature(build).parameters if name != "components"]
    table.only(("reactor", *names, *_LAW_KEYS))
    options: dict[str, Any] = {
        name: table.get(name, _OPTION_TYPES.get(name, str)) for name in names if name in table
    }
    if options.get("particle") == "none":
        del options["particle"]
    laws = Laws(table, context.hints, context.curves)
    options["isotherm"] = _isotherm(table, laws, context)
    if not _is_name(options.get("binding", "equilibrium")):
        options["binding"] = laws.rate(options["binding"], options["isotherm"])
    laws.check_declarations()
    model = build(context.components, **options)
    model.check()
    return model


def _isotherm(table: Table, laws: Laws, context: Context) -> Model | None:
    text = table.get("isotherm", str)
    if text is None:
        if "mixture" in table:
            raise table.refuse("mixture needs the isotherm of the single solutes. Add isotherm.")
        return None
    if text in context.curves:
        isotherm = context.curves[text].isotherm()
    elif _is_name(text):
        isotherm = choose_isotherm(text, () if "mixture" in table else context.components)
    else:
        isotherm = laws.isotherm(text)
    if "mixture" not in table:
        return isotherm
    check_option("mixture", table.get("mixture", str), ("iast",))
    return library.iast(isotherm)


def _with_guesses(model: Model, guesses: Table) -> Model:
    """The model with a starting guess on each variable that the table names."""
    rule = {}
    for name in guesses.entries:
        for atom in model.named(name):
            if kind_of(atom) != "variable":
                raise guesses.refuse(f"{name} is not solved for, so it takes no guess.")
            rule[atom] = with_guess(atom, guesses.get(name, (str, float)))
    return model.substitute(rule) if rule else model


def _is_name(text: str) -> bool:
    """Words alone, however spelled, are meant as a name; a law has an operator in it."""
    return not set(text) & set("*/^(=")
