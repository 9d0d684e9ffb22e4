"""No text from a file is ever run: not on loading, and not in anything done with it afterwards."""

import contextlib
import copy
import json
import random
import re
import sys

import pytest
import sympy

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.compilation import compiled
from eqmodels.symbolic.serialisation import from_plain, to_plain
from support import ROOT

MARK = "planted_text"
PLANTED = [f"{MARK}()", f"x+{MARK}", f"pi[{MARK}()]", MARK, f"');{MARK}('"]
RUNS_TEXT = re.compile(
    r"\b(lambdify|nsolve|sympify|parse_expr|autowrap|ufuncify|ccode|pycode)\b[(,\n]"
    r"|(?<![\w.])(?<!def )(eval|exec|compile)\("
)
_watched = []


def _record(event, arguments):
    if event == "compile" and _watched:
        _watched[-1].append(str(arguments[0]))


sys.addaudithook(_record)


@pytest.fixture
def sources():
    """All the text that Python compiles during the test."""
    _watched.append([])
    yield _watched[-1]
    _watched.pop()


def test_one_module_generates_code():
    paths = [
        p for folder in ("eqmodels", "library", "solvers") for p in (ROOT / folder).rglob("*.py")
    ]
    users = [p.name for p in paths if RUNS_TEXT.search(p.read_text(encoding="utf-8"))]
    assert users == ["compilation.py"]


def test_no_name_reaches_the_generated_code(sources):
    x, n = sympy.Symbol(PLANTED[0]), sympy.Dummy(PLANTED[1], integer=True)
    function = compiled([x], [sympy.Sum(n * x, (n, 1, 3)), x**2], "math")
    assert function(2.0) == [12, 4]
    assert sources and not any(MARK in text for text in sources)


@pytest.mark.parametrize(
    ("name", "last"), [(PLANTED[0], 3), (["k"], 3), ("k", ["infinity"]), ("k", 10**9)]
)
def test_a_sum_that_could_be_run_is_refused(name, last):
    symbols = [{"kind": "bound", "name": name, "assumptions": ["integer"]}]
    node = ["Sum", ["symbol", 0], ["Tuple", ["symbol", 0], 1, last]]
    with pytest.raises(eq.StudyError):
        from_plain({"symbols": symbols, "expression": node})


def texts_in(data, path=()):
    """The path to each piece of text, and to each place that may hold one."""
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from texts_in(data[key], (*path, key))
    elif isinstance(data, str | None):
        yield path


def planted(data, path, text):
    changed = inner = copy.deepcopy(data)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = text
    return changed


def _with_a_sum():
    x, y, a = eq.Variable("x"), eq.Variable("y"), eq.Parameter("a")
    n = sympy.Dummy("n", integer=True)
    return eq.Model([sympy.Eq(y, sympy.Sum(a * x / n, (n, 1, 2)))])


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (_with_a_sum(), None),
        (lib.batch(bath="infinite", isotherm="linear"), {"initial_concentration": "1 mg/L"}),
    ],
    ids=["formula", "dynamic"],
)
def test_planted_text_is_refused_or_inert(model, values, sources):
    chance, data, used = random.Random(0), to_plain(model), 0
    # Names come first, since they are what a printer writes out.
    paths = list(texts_in(data))
    names = [path for path in paths if path[-1] in ("name", "base_name", "component")]
    for path in [*names, *chance.sample(paths, 4)]:
        try:
            loaded = from_plain(planted(data, path, chance.choice(PLANTED)))
        except eq.StudyError:
            continue
        used += 1
        given = {p.name: f"1 {p.declaration.unit}" for p in loaded.parameters}
        uses = [
            lambda m: eq.compare(m, model, time_limit=1).latex(),
            lambda m: repr(eq.identifiability(m, time_limit=1)),
            lambda m: repr(eq.derive(m, time_limit=1)),
            lambda m, given=given: values and eq.Simulator(m, given, times=([1], "s")).solve(),
        ]
        for use in uses:
            with contextlib.suppress(eq.InputError, eq.ComputationError):
                use(loaded)
    assert used > 2
    assert not any(MARK in text for text in sources)


def test_a_saved_fit_with_planted_text_reports_without_running_it(sources, tmp_path):
    data = json.loads((ROOT / "tests/estimation/fit_format_1.json").read_text(encoding="utf-8"))
    chance, path, used = random.Random(1), tmp_path / "fit.json", 0
    for place in chance.sample(list(texts_in(data)), 40):
        path.write_text(json.dumps(planted(data, place, chance.choice(PLANTED))), encoding="utf-8")
        with contextlib.suppress(eq.InputError):
            fit = eq.load_fit(path)
            fit.summary()
            fit.predict()
            if (used := used + 1) < 3:
                eq.write_report(tmp_path / "report.html", fit, *fit.models)
    assert used > 2
    assert not any(MARK in text for text in sources)
