"""Every public function and class documents its parameters, and has an example that runs."""

import doctest
import inspect
import re
import shutil

import matplotlib.pyplot as plt
import pytest
from public_interface import NAMESPACES, RESULTS

import eqmodels as eq
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::eqmodels.symbolic.errors.ModelWarning")


def public():
    for prefix, namespace in NAMESPACES.items():
        for name in namespace.__all__:
            value = getattr(namespace, name)
            is_class = inspect.isclass(value) and not issubclass(value, Exception)
            if is_class or inspect.isfunction(value):
                yield f"{prefix}.{name}", value


EXPORTED = dict(public())
EVERYTHING = EXPORTED | {cls.__name__: cls for cls in RESULTS}


def section(value, title):
    pattern = rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)"
    found = re.search(pattern, inspect.getdoc(value) or "", re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


@pytest.mark.parametrize("name", EXPORTED)
def test_parameters_and_results_are_described(name):
    value = EXPORTED[name]
    heads = re.findall(r"^\S[^:\n]*", section(value, "Parameters"), re.MULTILINE)
    described = set(re.findall(r"\w+", " ".join(heads)))
    signature = inspect.signature(value.__init__ if "__init__" in vars(value) else value)
    expected = {x for x in signature.parameters if x != "self" and not x.startswith("_")}
    assert expected - described == set()
    assert inspect.isclass(value) or section(value, "Returns")
    assert ">>>" in section(value, "Examples")


@pytest.mark.parametrize("name", EVERYTHING)
def test_the_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    names = {"eq": eq, "lib": eq.library}
    for examples in doctest.DocTestFinder().find(EVERYTHING[name], name, globs=names):
        runner.run(examples)
    plt.close("all")
    assert runner.failures == 0
