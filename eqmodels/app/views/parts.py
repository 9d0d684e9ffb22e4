"""The menus from which a model is picked or composed."""

from eqmodels.analysis.wording import model_name
from eqmodels.app.bench.state import State
from eqmodels.app.bench.suggestions import is_typed
from eqmodels.app.views.fields import Field, Options, capitalised, grouped_menu, menu, text_field
from eqmodels.library import catalogue
from eqmodels.library.binding import BINDINGS
from eqmodels.library.particle import PARTICLES
from eqmodels.library.shape import SHAPES

_KINDS = {
    "column": "Column, from parts",
    "batch": "Batch, from parts",
    "tank": "Stirred tank, from parts",
    "name": "Model from the library",
    "isotherm": "Isotherm",
    "equation": "Formula of my own",
}
_WORDS = {
    "ldf": "Linear driving force",
    "pore_surface_diffusion": "Pore and surface diffusion",
    "film_ldf": "Film and linear driving force",
    "bet": "BET",
    "ph_langmuir": "Langmuir with pH",
    "van_t_hoff_langmuir": "Langmuir with van 't Hoff's law",
    "constant_pattern_ldf": "Constant pattern, linear driving force",
    "constant_pattern_film": "Constant pattern, film",
    "bohart_adams_exact": "Bohart-Adams, exact",
    "thomas_exact": "Thomas, exact",
}
_NAMES = ("Langmuir", "Sips", "Thomas")
# What the field of a law begins with, once the user asks to type it.
_FIRST_LAWS = {
    "isotherm": "q_max*affinity*c/(1 + affinity*c)",
    "binding": "rate_constant*(q_star - q)",
}
_LAW_LABELS = {"isotherm": "q =", "binding": "dq/dt ="}


def words_for(name: str) -> str:
    """A library name as a menu shows it."""
    words = _WORDS.get(name) or capitalised(model_name(name).replace("_", " "))
    for person in _NAMES:
        words = words.replace(person.lower(), person)
    return words


def library_groups(*starts: str) -> list[tuple[str, Options]]:
    """The library's models under those of its headings that start in one of these ways."""
    groups = catalogue.names_by_kind().items()
    return [(kind, _options(names)) for kind, names in groups if kind.startswith(starts)]


def _options(names: list[str]) -> Options:
    return [(name, words_for(name)) for name in names]


def kind_of_model(state: State) -> str:
    """Which of `_KINDS` the `[model]` table is."""
    model = state.document["model"]
    if "reactor" in model:
        return str(model["reactor"])
    return next((key for key in ("name", "equation", "isotherm") if key in model), "")


def part_fields(state: State) -> list[Field]:
    """The choices that this kind of model has."""
    model, kind = state.document["model"], kind_of_model(state)
    fields = [menu("model:kind", "Kind of model", kind, list(_KINDS.items()))]
    if kind == "name":
        groups = library_groups("Closed forms", "Named columns")
        fields.append(grouped_menu("model:name", "Model", model["name"], groups))
    elif kind == "equation":
        fields.append(text_field(state, "model:equation", "Equation", model["equation"]))
        fields[-1].is_wide = True
        arguments = model.get("independent")
        text = ", ".join(map(str, arguments)) if isinstance(arguments, list) else arguments
        fields.append(text_field(state, "model:independent", "A function of", text))
    elif kind:
        fields += _law(state, "isotherm", "Isotherm", "langmuir", library_groups("Isotherms"))
    if "reactor" in model:
        fields += _reactor_fields(state, kind)
    solutes = ", ".join(state.components)
    return [*fields, text_field(state, "model:components", "Solutes", solutes, "one, unnamed")]


def _reactor_fields(state: State, kind: str) -> list[Field]:
    model = state.document["model"]

    def choice(key: str, label: str, options: Options) -> Field:
        return menu(f"model:{key}", label, model.get(key, options[0][0]), options)

    films = [("", "No resistance"), ("on", "Film transfer")]
    fields = [
        menu("model:film", "Around the particle", "on" if model.get("film") else "", films),
        choice("particle", "Inside the particle", [("", "No resistance"), *_options([*PARTICLES])]),
    ]
    is_bare_flask = kind == "batch" and not model.get("film") and not model.get("particle")
    usual = "first_order" if is_bare_flask else "equilibrium"
    fields += _law(state, "binding", "Binding", usual, [("", _options([*BINDINGS]))])
    if model.get("film") or model.get("particle") or "shape" in model:
        fields.append(choice("shape", "Shape", _options([*SHAPES])))
    if kind == "column":
        flows = [("dispersed", "With axial dispersion"), ("plug", "Plug flow")]
        fields.append(choice("transport", "Flow", flows))
    if kind == "batch":
        fields.append(choice("bath", "Bath", _options(["finite", "infinite"])))
    return fields


def _law(
    state: State, key: str, label: str, usual: str, groups: list[tuple[str, Options]]
) -> list[Field]:
    """A menu of names, and a field for the law if it is typed."""
    law = str(state.document["model"].get(key, usual))
    is_own = is_typed(law) or (
        key in state.document["model"] and state.last_edited == f"model:{key}_text"
    )
    own = [(law if is_own else _FIRST_LAWS[key], "Type my own…")]
    fields = [grouped_menu(f"model:{key}", label, law, [("", own), *groups])]
    if is_own:
        fields.append(text_field(state, f"model:{key}_text", f"{label}: {_LAW_LABELS[key]}", law))
        fields[-1].is_wide = True
    return fields
