"""What is public in Python: the names, the classes of their results, and their members."""

import ast
import inspect
import re
import textwrap
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name

import eqmodels as eq

NAMESPACES = {"eq": eq, "lib": eq.library, "eq.plots": eq.plots}

# Users meet these as results, and never import them.
RESULTS = [
    resolve_name(f"eqmodels.{path}")
    for path in (
        "symbolic.units:Quantity",
        "symbolic.clauses:Condition",
        "study.study:Study",
        "solvers.simulation.result:Result",
        "solvers.estimation.result:Fit",
        "solvers.estimation.fitted.criteria:Statistics",
        "solvers.estimation.fitted.covariance:Interval",
        "solvers.estimation.prediction.scenario:Scenario",
        "solvers.estimation.uncertainty.profiles:Profiles",
        "solvers.estimation.uncertainty.bootstrap:Bootstrap",
        "solvers.estimation.uncertainty.posterior:Posterior",
        "solvers.estimation.objective.problem:Problem",
        "solvers.estimation.selection.ranking:Ranking",
        "algebra.comparison.result:Comparison",
        "algebra.comparison.result:Approximation",
        "algebra.comparison.classes:Classes",
        "algebra.comparison.conversion:Conversion",
        "algebra.comparison.audit:Audit",
        "algebra.comparison.audit:Check",
        "algebra.derivation.result:Derivation",
        "algebra.proof:Proof",
        "algebra.proof:ProofStep",
        "algebra.structure.findings:Identifiability",
        "algebra.structure.findings:Finding",
        "analysis.curve_measures:Measures",
        "analysis.design_result:Design",
        "analysis.optimisation.optimum:Optimum",
        "report.analyze:Analysis",
        "report.campaign:Campaign",
    )
]

# Members that serve the package's other modules, and are not promised to users.
INTERNAL = {
    "Analysis": "caveats findings parts",
    "Campaign": "by_kind caveats",
    "Comparison": "headline swapped",
    "Conversion": "jacobian",
    "Measures": "full_name",
    "Model": "given_components given_independent given_outputs map named written_out",
    "Problem": "accuracy constraints experiments has_priors identity information is_dynamic noise "
    "one_rung_finer predict refined series setup standardised unknowns",
    "ProofStep": "argument residuals verifier",
    "Scenario": "evidence",
    "Simulator": "binding resolve sample",
    "Study": "fit_table model_values optimize_table output require_duration sources",
}


@dataclass(frozen=True)
class Entry:
    name: str
    signature: str = ""
    doc: str = ""
    returns: str = ""
    members: tuple = ()


def exported(prefix):
    """The functions and classes of a namespace."""
    namespace = NAMESPACES[prefix]
    values = {f"{prefix}.{name}": getattr(namespace, name) for name in namespace.__all__}
    return [
        _class(name, value, is_exported=True) if inspect.isclass(value) else _function(name, value)
        for name, value in values.items()
        if inspect.isclass(value) or inspect.isfunction(value)
    ]


def results():
    return [_class(cls.__name__, cls, is_exported=False) for cls in RESULTS]


def library_models():
    values = {name: getattr(eq.library, name) for name in eq.library.__all__}
    return {name: value for name, value in values.items() if isinstance(value, eq.Model)}


def _doc(value):
    return inspect.cleandoc(value.__doc__ or "")


def _signature(function):
    """Without annotations, whose text depends on the versions of Python and the libraries."""
    given = inspect.signature(function).parameters.values()
    plain = [x.replace(annotation=x.empty) for x in given if x.name not in ("self", "cls")]
    # Only dataclasses have default factories here, and each makes an empty mapping.
    return str(inspect.Signature(plain)).replace("<factory>", "{}")


def _returns(function):
    """The class of this package that a function gives, if it gives one."""
    annotation = function.__annotations__.get("return")
    name = annotation if isinstance(annotation, str) else getattr(annotation, "__name__", "")
    return name if name in (*eq.__all__, *(cls.__name__ for cls in RESULTS)) else ""


def _function(name, function):
    return Entry(name, _signature(function), _doc(function), _returns(function))


def _class(name, cls, is_exported):
    if issubclass(cls, Exception):
        return Entry(name, f"({', '.join(base.__name__ for base in cls.__bases__)})", _doc(cls))
    bases = [x for x in reversed(cls.__mro__) if x is cls or x in _hidden_bases(cls)]
    members = {x: Entry(x) for base in bases for x in _attributes(base)}
    for key, value in (item for base in bases for item in vars(base).items()):
        if isinstance(value, property | cached_property):
            getter = value.fget if isinstance(value, property) else value.func
            members[key] = Entry(key, "", _doc(getter), _returns(getter))
        elif inspect.isfunction(function := getattr(value, "__func__", value)):
            members[key] = _function(key, function)
    internal = INTERNAL.get(cls.__name__, "").split()
    names = [x for x in members if not x.startswith("_") and x not in internal]
    signature = _signature(cls.__init__) if is_exported and "__init__" in vars(cls) else ""
    # A dataclass without a docstring is given its signature as one.
    doc = "" if re.match(rf"{cls.__name__}\(", _doc(cls)) else _doc(cls)
    return Entry(name, signature, doc, members=tuple(members[x] for x in sorted(names)))


def _hidden_bases(cls):
    """Direct bases of this package that users never meet, whose members count as the class's."""
    own = [x for x in cls.__bases__ if x.__module__.startswith("eqmodels")]
    return [x for x in own if x.__name__ not in eq.__all__ and x not in RESULTS]


def _attributes(cls):
    """The declared fields, and what the methods assign to `self`."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(cls)))
    stored = [
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", "") == "self"
    ]
    return [*inspect.get_annotations(cls), *stored]
