"""Models and expressions as plain data for JSON, rebuilt through a whitelist and never run."""

import math
from collections.abc import Mapping
from typing import Any, get_args

import sympy
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.piecewise import ExprCondPair

from eqmodels.symbolic import crank, limits, tabulated, thomas_j  # noqa: F401  (define special functions)
from eqmodels.symbolic.clauses import Condition, Range
from eqmodels.symbolic.components import check_components
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.errors import InputError, ModelError, StudyError
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.symbols import Declaration, Kind, declaration, total
from eqmodels.symbolic.units import parse_unit

_CONSTANTS = {"pi": sympy.pi, "e": sympy.E, "true": sympy.true, "false": sympy.false} | {
    "infinity": sympy.oo,
    "-infinity": -sympy.oo,
    "euler_gamma": sympy.EulerGamma,
}
_CONSTANT_NAMES = {value: name for name, value in _CONSTANTS.items()}
# These are rebuilt as they were written, so that loading does no arithmetic.
_UNEVALUATED = {
    name: getattr(sympy, name)
    for name in (
        *("Add", "Mul", "Pow", "exp", "log", "erf", "erfc", "sign", "floor", "ceiling", "Abs"),
        *("sin", "cos", "tan", "cot", "asin", "acos", "atan", "atan2", "Max", "Min"),
        *("sinh", "cosh", "tanh", "coth", "sech", "asinh", "acosh", "atanh", "LambertW"),
        *("besseli", "gamma", "Ei", "Piecewise", "Derivative", "Equality", "Unequality"),
        *("LessThan", "StrictLessThan", "GreaterThan", "StrictGreaterThan"),
    )
}
_CONTAINERS = {
    name: getattr(sympy, name)
    for name in ("Tuple", "Subs", "Integral", "Sum", "Heaviside", "And", "Or", "Not")
} | {"ExprCondPair": ExprCondPair, "total": total}
_DETAILS = ("name", "description", "assumptions", "validity", "citation")
_BOUND_ASSUMPTIONS = ("real", "positive", "integer")
_MOST_TERMS = 10_000
_FIELD_TYPES: dict[str, Any] = {
    **dict.fromkeys(("unit", "domain", "latex", "description"), str),
    **dict.fromkeys(("shared", "known"), bool),
    **dict.fromkeys(("default", "typical"), int | float | None),
}
_FAULTS = (KeyError, IndexError, TypeError, ValueError, AttributeError, ArithmeticError)


def to_plain(value: Model | sympy.Basic) -> dict[str, Any]:
    """A model or an expression, with the declarations of its symbols."""
    write = _Writer()
    if isinstance(value, Model):
        data = {"model": _model_to_plain(value, write)}
    else:
        data = {"expression": write(value)}
    return {"symbols": write.symbols, **data}


def from_plain(data: Mapping[str, Any]) -> Any:
    """The reverse of `to_plain`; `StudyError` for anything that it could not have written."""
    try:
        read = _Reader(data["symbols"])
        if "model" in data:
            return _model_from_plain(data["model"], read)
        return read(data["expression"])
    except StudyError:
        raise
    except (*_FAULTS, InputError, RecursionError) as error:
        raise StudyError(f"The saved equations are damaged ({error!r}).") from None


def _model_to_plain(model: Model, write: "_Writer") -> dict[str, Any]:
    return {
        **{name: getattr(model, name) for name in _DETAILS},
        "isotherm": isinstance(model, Isotherm),
        "components": list(model.given_components),
        "equations": [[k, write(e)] for k, e in zip(model.labels, model.equations, strict=True)],
        "conditions": [
            [write(part) for part in (c.coordinate, c.point, c.equation)] for c in model.conditions
        ],
        "outputs": [[name, write(value)] for name, value in model.given_outputs],
        "alternatives": [[write(x), write(value)] for x, value in model.alternatives],
        "independent": [write(atom) for atom in model.given_independent],
        "ranges": [
            [r.label, write(r.expression), repr(float(r.lower)), repr(float(r.upper))]
            for r in model.ranges
        ],
    }


def _model_from_plain(data: Mapping[str, Any], read: "_Reader") -> Model:
    texts = [*data["assumptions"], *(data[name] for name in _DETAILS if name != "assumptions")]
    texts += [row[0] for part in ("equations", "outputs", "ranges") for row in data[part]]
    if not all(isinstance(text, str) for text in texts):
        raise ValueError("a name or a description is not text")
    model = object.__new__(Isotherm if data["isotherm"] else Model)
    Model.__init__(
        model,
        {label: read(equation) for label, equation in data["equations"]},
        [Condition(*map(read, parts)) for parts in data["conditions"]],
        {name: read(value) for name, value in data["outputs"]},
        independent=[read(atom) for atom in data["independent"]],
        alternatives=[(read(x), read(value)) for x, value in data["alternatives"]],
        ranges=[Range(k, read(e), float(low), float(high)) for k, e, low, high in data["ranges"]],
        **{name: data[name] for name in _DETAILS},
    )
    return model.replace(components=check_components(data["components"]))


class _Writer:
    """Writes a node as a list: its kind, then its parts. Symbols are numbered as they are met."""

    def __init__(self) -> None:
        self.symbols: list[dict[str, Any]] = []
        self._numbers: dict[Any, int] = {}

    def __call__(self, node: sympy.Basic) -> Any:
        if isinstance(node, sympy.Symbol):
            return ["symbol", self._number(node)]
        if isinstance(node, AppliedUndef):
            return ["apply", self._number(node), *map(self, node.args)]
        if node.is_Integer:
            return int(node)
        if node.is_Rational:
            return ["ratio", int(node.p), int(node.q)]
        if node.is_Float:
            return float(node)
        if node in _CONSTANT_NAMES:
            return [_CONSTANT_NAMES[node]]
        name = type(node).__name__
        if isinstance(node, SpecialFunction):
            return ["special", name, *map(self, node.args)]
        if name not in _UNEVALUATED and name not in _CONTAINERS:
            raise ModelError(f"{node} cannot be saved: {name} is not a supported function.")
        return [name, *map(self, node.args)]

    def _number(self, atom: sympy.Expr) -> int:
        key = atom if isinstance(atom, sympy.Dummy) else declaration(atom)
        if key not in self._numbers:
            entry = self._entry(key)  # numbers the symbols that it refers to first
            self._numbers[key] = len(self.symbols)
            self.symbols.append(entry)
        return self._numbers[key]

    def _entry(self, key: Any) -> dict[str, Any]:
        if isinstance(key, sympy.Dummy):
            held = [name for name in _BOUND_ASSUMPTIONS if key.assumptions0.get(name)]
            return {"kind": "bound", "name": key.name, "assumptions": held}
        domain = key.domain
        opening, closing = "(["[domain.includes_lower], ")]"[domain.includes_upper]
        return vars(key) | {
            "domain": f"{opening}{domain.lower!r}, {domain.upper!r}{closing}",
            "over": [self(x) for x in key.over],
            "extent": key.extent and [self(end) for end in key.extent],
        }


class _Reader:
    def __init__(self, symbols: list[dict[str, Any]]) -> None:
        self._atoms: list[sympy.Expr] = []
        for entry in symbols:
            self._atoms.append(self._atom(entry))

    def _atom(self, entry: dict[str, Any]) -> sympy.Expr:
        if entry["kind"] == "bound":
            if not set(entry["assumptions"]) <= set(_BOUND_ASSUMPTIONS):
                raise ValueError(f"{entry['assumptions']!r} cannot be assumed of a symbol")
            return sympy.Dummy(_name(entry["name"]), **dict.fromkeys(entry["assumptions"], True))
        _check_declaration(entry)
        parse_unit(entry["unit"])
        rebuilt: dict[str, Any] = {
            "domain": Domain.parse(entry["domain"]),
            "over": tuple(map(self, entry["over"])),
            "extent": entry["extent"] and tuple(map(self, entry["extent"])),
        }
        return Declaration(**entry | rebuilt).symbol()

    def __call__(self, node: Any) -> sympy.Basic:
        match node:
            case int():
                return sympy.Integer(node)
            case float() if math.isfinite(node):
                return sympy.Float(node)
            case ["ratio", int(above), int(below)] if below:
                return sympy.Rational(above, below)
            case ["symbol", int(number)]:
                return self._atoms[number]
            case ["apply", int(number), *parts] if isinstance(self._atoms[number], AppliedUndef):
                return self._atoms[number].func(*map(self, parts))
            case ["special", str(name), *parts]:
                return _special_function(name)(*map(self, parts), evaluate=False)
            case [str(name)] if name in _CONSTANTS:
                return _CONSTANTS[name]
            case ["Sum", term, *ranges]:
                return sympy.Sum(self(term), *(_finite_range(self(each)) for each in ranges))
            case [str(name), *parts] if name in _CONTAINERS:
                return _CONTAINERS[name](*map(self, parts))
            case [str(name), *parts] if name in _UNEVALUATED:
                return self._operation(name, [self(part) for part in parts])
        raise StudyError(f"The saved equations hold {str(node)[:60]}, which is not an expression.")

    @staticmethod
    def _operation(name: str, parts: list[sympy.Basic]) -> sympy.Basic:
        if name == "Pow" and parts[1].is_Number and abs(parts[1]) > limits.EXPONENT:
            raise StudyError(f"The saved equations hold an exponent above {limits.EXPONENT}.")
        return _UNEVALUATED[name](*parts, evaluate=False)


def _name(name: Any) -> str:
    if not isinstance(name, str) or not name.isidentifier():
        raise ValueError(f"{str(name)[:60]!r} cannot name a symbol")
    return name


def _check_declaration(entry: Mapping[str, Any]) -> None:
    """Refuse what `Parameter` and its like could not have declared."""
    name = _name(entry["base_name"])
    if entry["kind"] not in get_args(Kind):
        raise ValueError(f"{name} is of no known kind")
    if entry["component"] is not None:
        check_components([entry["component"]])
    for key, expected in _FIELD_TYPES.items():
        if not isinstance(entry[key], expected):
            raise ValueError(f"the {key} of {name} has the wrong type")


def _finite_range(ends: sympy.Basic) -> sympy.Basic:
    """No solver takes an endless series, and SymPy would sum one by running it as Python."""
    _, first, last = ends.args
    if not (first.is_Integer and last.is_Integer and abs(last - first) <= _MOST_TERMS):
        raise ValueError(f"a sum must run between two integers, over at most {_MOST_TERMS} terms")
    return ends


def _special_function(name: str) -> Any:
    pending = SpecialFunction.__subclasses__()
    while pending:
        function = pending.pop()
        if function.__name__ == name:
            return function
        pending += function.__subclasses__()
    raise StudyError(
        f"The saved equations use the function {name!r}. Define or import it before loading."
    )
