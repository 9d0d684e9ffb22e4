"""Natural organic matter, which takes capacity from a carbon and clogs its pores as it ages.

The forms and constants are those of the pore and surface diffusion model in US EPA's Water
Treatment Models, where they are carried over from Michigan Technological University's AdDesignS.
"""

from collections.abc import Mapping

import sympy

from eqmodels.library.options import check_option
from eqmodels.library.particle import equal
from eqmodels.library.sources import EPA
from eqmodels.library.symbols import condition
from eqmodels.symbolic.clauses import at
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter, Variable, join_name, substitute

# For trichloroethylene: the share of K left after the fast loss, then the rates, per minute, of
# the slow, linear loss and of the fast one.
WATERS = {
    "Rhine": (0.35, 6.15e-8, 8.93e-5),
    "Portage": (0.51, 9.21e-7, 2.80e-5),
    "Karlsruhe": (0.65, 6.71e-7, 1.00e-4),
    "Wausau": (0.83, 9.12e-7, 2.65e-4),
    "Houghton": (0.66, 1.55e-7, 7.29e-5),
}
# Against trichloroethylene: a slope and an offset.
CLASSES = {
    "halogenated alkanes": (1.2, -0.2),
    "halogenated alkenes": (1.0, 0.0),
    "trihalomethanes": (1.0, 0.0),
    "aromatics": (0.9, 0.1),
    "nitro compounds": (0.75, 0.25),
    "chlorinated hydrocarbons": (0.59, 0.41),
    "phenols": (0.65, 0.35),
    "polynuclear aromatics": (0.32, 0.68),
    "pesticides": (0.0, 0.05),
    "PFAS": (0.45, 0.41),  # the average, for one that is not listed below
}
_PFAS = {
    "PFBA": (0.82, 0.12),
    "PFPeA": (0.67, 0.19),
    "PFHxA": (0.55, 0.28),
    "PFHpA": (0.44, 0.36),
    "PFOA": (0.34, 0.44),
    "PFNA": (0.24, 0.53),
    "PFDA": (0.17, 0.61),
    "PFBS": (0.68, 0.24),
    "PFHxS": (0.44, 0.48),
    "PFHpS": (0.34, 0.57),
    "PFOS": (0.25, 0.66),
    "GenX": (0.50, 0.34),
}
_LEAST_SHARE = sympy.Rational(1, 1000)
_clogging = condition(
    "clogging_rate", "1/min", r"k_\tau", "growth of tortuosity", "nonnegative", default=6.61e-6
)


def with_fouling(
    model: Model, water: str, compounds: str | Mapping[str, str], parameter: str = "freundlich_k"
) -> Model:
    """The model with a carbon that natural organic matter fouls as it ages.

    The parameter is multiplied by `offset + slope (residual - decline age + (1 - residual)
    exp(-slope rate age))`, but by no less than 0.001. A `pore_diffusivity` is divided by
    `0.334 + clogging_rate age` once that exceeds 1, after 70 days. The published forms take
    surface diffusion to have stopped, so they go with `particle="pore_diffusion"`.

    Parameters
    ----------
    model : Model
        A dynamic model, such as a column.
    water : str
        "Rhine", "Portage", "Karlsruhe", "Wausau" or "Houghton". It sets the defaults of
        `fouling_residual`, `fouling_decline` and `fouling_rate`.
    compounds : str or mapping
        The class of the solutes, like "halogenated alkenes", "aromatics" or "PFAS", or one for
        each component. It sets the defaults of `fouling_slope` and `fouling_offset`.
    parameter : str
        The capacity that is lost.

    Returns
    -------
    Model
        With the variable `age`, which starts anew when a bed is changed.

    Raises
    ------
    ModelError
        For an unknown water or class, or a model that has no time or is fouled already.

    Examples
    --------
    >>> bed = lib.column(["TCE"], film=True, particle="pore_diffusion", isotherm="freundlich")
    >>> fouled = lib.with_fouling(bed, "Rhine", "halogenated alkenes")
    >>> fouled["fouling_residual"].declaration.default
    0.35
    """
    check_option("water", water, WATERS)
    if not model.is_dynamic or "age" in model:
        raise ModelError(
            f"Fouling needs a dynamic model with no age of its own, unlike {model.name}."
        )
    if isinstance(compounds, Mapping) and set(compounds) != set(model.components):
        listed = ", ".join(model.components)
        raise ModelError(f"Give one class of compounds for all, or one for each of: {listed}.")
    t = model.time
    age = Variable("age", "min", t, shared=True, description="time that the carbon has served")
    rule = {}
    for x in model.named(parameter):
        if x not in model.parameters:
            raise ModelError(f"{parameter} cannot foul. Name a capacity, like 'freundlich_k'.")
        component = x.declaration.component
        kind = compounds.get(component) if isinstance(compounds, Mapping) else compounds
        rule[x] = x * _share_left(age, water, kind, component)
    for x in model.named("pore_diffusivity") if "pore_diffusivity" in model else ():
        rule[x] = rule.get(x, x) / sympy.Max(1, 0.334 + _clogging * age, evaluate=False)
    fouled = model.map(lambda expression: substitute(expression, rule))
    return fouled.replace(
        equations=(*fouled.equations, equal(age.diff(t), 1)),
        labels=(*model.labels, "age"),
        conditions=(*fouled.conditions, at(t, 0, equal(age, 0))),
        outputs={name: fouled.outputs[name] for name in model.outputs},
        ranges=model.ranges,
        assumptions=(*model.assumptions, f"The whole bed fouls alike, as in {water} water"),
        citation=f"{model.citation}; fouling as in {EPA}".lstrip("; "),
    )


def _share_left(age: sympy.Expr, water: str, kind: object, component: str | None) -> sympy.Expr:
    check_option("compounds", kind, CLASSES)
    by_class = CLASSES[str(kind)]
    numbers = _PFAS.get(component or "", by_class) if kind == "PFAS" else by_class
    slope, offset = (
        Parameter(join_name(name, component), domain="real", default=number, known=True)
        for name, number in zip(("fouling_slope", "fouling_offset"), numbers, strict=True)
    )
    left, slow, fast = WATERS[water]
    residual = condition("fouling_residual", "", "a", "left after the fast loss", "[0, 1]", left)
    decline = condition("fouling_decline", "1/min", "k_s", "the slow loss", "nonnegative", slow)
    rate = condition("fouling_rate", "1/min", "k_r", "the fast loss", "nonnegative", fast)
    # The slope is in the exponent too, as in the source.
    of_water = residual - decline * age + (1 - residual) * sympy.exp(-slope * rate * age)
    return sympy.Max(offset + slope * of_water, _LEAST_SHARE, evaluate=False)
