"""The dimensionless form of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy

from eqmodels.algebra.deadline import within
from eqmodels.algebra.proof import Proof, ProofStep
from eqmodels.algebra.structure.balances import Balancer, as_product
from eqmodels.algebra.structure.groups import Groups
from eqmodels.algebra.structure.jets import Jet, in_functions, span
from eqmodels.algebra.structure.scales import choose_scales, reference
from eqmodels.algebra.structure.system import PLAIN, JetSystem, Relation, checked, measure_of
from eqmodels.symbolic import printing
from eqmodels.symbolic.clauses import Condition
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.errors import ComputationError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Declaration, is_time, kind_of

Names = Mapping[Declaration, Declaration]


@dataclass(frozen=True)
class DimensionlessForm:
    """A `model` without units, and how it stands for the `original`.

    Variables, coordinates and outputs keep their names: each is the original one over its entry
    in `scales`, a position being measured from its start. `groups` defines the new parameters.
    """

    original: Model
    model: Model
    scales: Mapping[str, sympy.Expr]
    groups: Mapping[str, sympy.Expr]
    proof: Proof

    def __repr__(self) -> str:
        lines = [repr(self.model)]
        for title, table in {"Scales": self.scales, "Groups": self.groups}.items():
            if table:
                lines.append(title)
            lines += [f"  {name}: {printing.text(value)}" for name, value in table.items()]
        return "\n".join(lines)

    def latex(self) -> str:
        """The equations, and then the groups and scales, as one LaTeX `aligned` block."""
        words, latex = printing.latex_words, printing.latex
        rows = [self.model.latex().removesuffix("\n\\end{aligned}")]
        rows += [f"{latex(self.model[k])} &= {latex(v)}" for k, v in self.groups.items()]
        rows += [f"{words(f'scale of {k}')} &= {latex(v)}" for k, v in self.scales.items()]
        return " \\\\\n".join(rows) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def dimensionless(model: Model, *, time_limit: float = 60) -> DimensionlessForm:
    """The model in dimensionless variables and groups, verified by substitution."""
    return within(time_limit, _dimensionless, checked(model, "A dimensionless form"))


def _dimensionless(original: Model) -> DimensionlessForm:
    others = [atom for atom in original.symbols if kind_of(atom) != "parameter"]
    varying = sorted(others, key=lambda atom: atom not in original.independent)
    positions = [x for x in original.coordinates if not is_time(x)]
    measured = [x.declaration for x in varying if x not in positions and measure_of(x) != PLAIN]
    taken = [atom.declaration.base_name for atom in original.symbols]
    references = {variable: reference(variable, taken) for variable in measured}
    system = JetSystem.of(original).scaled(references)
    values = choose_scales(system, references, original.parameters)
    scales = {variable: values[symbol] for variable, symbol in references.items()}
    scaled = system.replaced(values)
    plain = [parameter for parameter in original.parameters if measure_of(parameter) == PLAIN]
    groups = Groups(values, plain, [x.declaration.base_name for x in (*varying, *plain)])
    balancer = Balancer([*original.parameters, *values], plain, groups.placeholder)
    divisors, divided = _divided(system, balancer, original)
    divisors = [as_product(divisor.xreplace(values)) for divisor in divisors]
    names = _without_units(varying, scales)
    model = _as_model(divided.replaced(groups.name_all()).renamed(names), original, names)
    named_scales = {d.name: s for d, s in scales.items()} | {x.name: span(x)[1] for x in positions}
    named_scales |= dict(zip(scaled.outputs, divisors[len(scaled.relations) :], strict=True))
    definitions = {g: value for g, value in groups.definitions.items() if g in model.parameters}
    back = (
        JetSystem.of(model).renamed({new: old for old, new in names.items()}).replaced(definitions)
    )
    steps = _definitions(named_scales, definitions) + _checks(scaled, back, divisors, model)
    if failed := next((step for step in steps if not step.check()), None):
        raise ComputationError(
            f"No dimensionless form of {original.name} could be verified. This failed: {failed!r}"
        )
    model.check()
    named_groups = {group.name: value for group, value in definitions.items()}
    return DimensionlessForm(original, model, named_scales, named_groups, Proof(tuple(steps)))


def _divided(
    system: JetSystem, balancer: Balancer, model: Model
) -> tuple[list[sympy.Expr], JetSystem]:
    """What each relation and then each output is divided by, and the result."""
    pairs = [balancer.relation(relation) for relation in system.relations]
    divisors, relations = [divisor for divisor, _ in pairs], [relation for _, relation in pairs]
    outputs = {}
    for name, value in system.outputs.items():
        if measure_of(model.outputs[name]) == PLAIN:
            scale, outputs[name] = sympy.S.One, balancer.unscaled(value)
        else:
            scale, outputs[name] = balancer.measured(value)
        divisors.append(scale)
    return divisors, JetSystem(tuple(relations), outputs)


def _without_units(varying: list[sympy.Expr], scales: Mapping[Declaration, sympy.Expr]) -> Names:
    names: dict[Declaration, Declaration] = {}
    for atom in sorted(varying, key=lambda atom: kind_of(atom) != "coordinate"):
        old = atom.declaration
        new = replace(old, unit="", over=tuple(names[x.declaration].symbol() for x in old.over))
        if old.extent:
            new = replace(new, extent=(sympy.S.Zero, sympy.S.One), domain=Domain.parse("positive"))
        elif old in scales and old.kind != "coordinate":
            lowest = "nonnegative" if 0 in old.domain else "positive"
            new = replace(new, domain=Domain.parse("real" if old.domain.lower < 0 else lowest))
        if old.kind == "input" and old in scales:
            new = replace(new, default=0 if old.default == 0 else 1)
        names[old] = new
    return names


def _as_model(system: JetSystem, original: Model, names: Names) -> Model:
    def equation(relation: Relation) -> sympy.Eq:
        sides = sympy.Tuple(relation.left, relation.right)
        if relation.place:  # a condition names its point once, not at each variable
            sides = sides.xreplace({j: _released(j, relation.place[0]) for j in sides.atoms(Jet)})
        return sympy.Eq(*in_functions(sides), evaluate=False)

    return Model(
        {r.label: equation(r) for r in system.relations if r.place is None},
        [Condition(*r.place, equation(r)) for r in system.relations if r.place],
        {name: in_functions(value) for name, value in system.outputs.items()},
        independent=[names[x.declaration].symbol() for x in original.independent],
        name=f"dimensionless {original.name}",
        assumptions=original.assumptions,
        validity=original.validity,
        citation=original.citation,
    )


def _released(jet: Jet, x: sympy.Symbol) -> Jet:
    pairs = zip(jet.variable.over, jet.points, strict=True)
    return Jet(jet.variable, jet.orders, tuple(None if y == x else point for y, point in pairs))


def _definitions(
    scales: Mapping[str, sympy.Expr], groups: Mapping[sympy.Symbol, sympy.Expr]
) -> list[ProofStep]:
    listed = ", ".join(f"{name} by {printing.text(scale)}" for name, scale in scales.items())
    return [
        ProofStep(listed or "nothing", "Divide each quantity by its scale", premise=True),
        *(
            ProofStep(sympy.Eq(g, v, evaluate=False), g.declaration.description, premise=True)
            for g, v in groups.items()
        ),
    ]


def _checks(
    scaled: JetSystem, back: JetSystem, divisors: list[sympy.Expr], model: Model
) -> list[ProofStep]:
    """With its groups written out, each new relation is the scaled old one over its divisor."""
    statements = [*model.equations, *(condition.equation for condition in model.conditions)]
    statements += [f"{name} = {printing.text(value)}" for name, value in model.outputs.items()]
    sources = [relation.label for relation in scaled.relations]
    sources += [f"the output {name}" for name in scaled.outputs]
    rows = zip(statements, sources, divisors, scaled.everything, back.everything, strict=True)
    return [
        ProofStep(
            statement,
            f"Substitute into {source}, and divide by {printing.text(divisor)}",
            residuals=(_cleared(old - divisor * new),),
        )
        for statement, source, divisor, old, new in rows
    ]


def _cleared(residual: sympy.Expr) -> sympy.Expr:
    """Multiplied out if it has the odd powers of a correlation, which `is_zero` keeps apart."""
    if any(power.exp.is_Rational and power.exp.q > 3 for power in residual.atoms(sympy.Pow)):
        return sympy.powsimp(sympy.together(residual).as_numer_denom()[0].expand())
    return residual
