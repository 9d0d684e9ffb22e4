"""Every example in the manual, every notebook and the demo run as written.

A block marked `output` must be what the block before it prints. A line `...` skips any lines.
"""

import io
import re
import shlex
import shutil
import sys
import tomllib
from contextlib import redirect_stdout
from decimal import Decimal
from functools import cache

import matplotlib.pyplot as plt
import nbformat
import pytest
from click.testing import CliRunner
from nbclient import NotebookClient

import eqmodels as eq
from eqmodels.cli.main import main
from support import ROOT, shared

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|output)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")

pytestmark = pytest.mark.filterwarnings("ignore::eqmodels.symbolic.errors.ModelWarning")


def name_of(path):
    return path.name


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield tmp_path
    plt.close("all")


def printed_by_python(code, namespace, name):
    with redirect_stdout(io.StringIO()) as printed:
        exec(compile(code, name, "exec"), namespace)
    return printed.getvalue()


def printed_by_commands(code):
    printed = ""
    for line in code.replace("\\\n", " ").splitlines():
        # The workbench runs until it is stopped, and has tests of its own.
        if line.startswith("eqmodels ") and not line.startswith("eqmodels app"):
            arguments = shlex.split(line.split(" > ")[0], comments=True)[1:]
            result = CliRunner().invoke(main, arguments, catch_exceptions=False)
            assert result.exit_code == 0, f"{line}\n{result.output}"
            printed += result.stdout
    return printed


def is_same_line(shown, printed):
    """Words agree exactly, and numbers to 1 % or to the last decimal that is shown."""
    shown, printed = (NUMBER.split(" ".join(line.split())) for line in (shown, printed))
    if shown[::2] != printed[::2]:
        return False
    for ours, theirs in zip(shown[1::2], printed[1::2], strict=True):
        last_decimal = 10.0 ** Decimal(ours).as_tuple().exponent if "." in ours else 0
        if float(theirs) != pytest.approx(float(ours), rel=0.01, abs=1.01 * last_decimal):
            return False
    return True


def is_excerpt(shown, printed):
    """Whether the lines shown are the lines printed, with any left out at each `...`."""
    if not shown:
        return not printed
    if shown[0] == "...":
        return any(is_excerpt(shown[1:], printed[i:]) for i in range(len(printed) + 1))
    if not printed or not is_same_line(shown[0], printed[0]):
        return False
    return is_excerpt(shown[1:], printed[1:])


def test_a_wrong_output_is_noticed():
    printed = ["title", "q 44.04 mg/g", "end"]
    assert is_excerpt(["...", "q  44.05 mg/g", "..."], printed)
    assert not is_excerpt(["...", "q 45.04 mg/g", "..."], printed)
    assert not is_excerpt(["...", "q 44.04 mg/L", "..."], printed)
    assert not is_excerpt(["title", "end"], printed)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=name_of
)
def test_the_examples_of_a_page(page, scratch):
    namespace, printed = {}, ""
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            printed = printed_by_python(code, namespace, page.name)
        elif language == "sh":
            printed = printed_by_commands(code)
        else:
            is_true = is_excerpt(code.splitlines(), printed.splitlines())
            assert is_true, f"The page shows\n{code}\nbut the example prints\n{printed}"


def prose_of(page):
    return re.sub(r"```.*?```|\$\$.*?\$\$", "", page.read_text("utf-8"), flags=re.DOTALL)


def links_of(page):
    """Each relative link, as its file and its anchor."""
    prose = re.sub(r"`[^`]*`", "", prose_of(page))
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose)
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in links]


@cache
def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), flags=re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in links_of(page):
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), f"{target.name} has no #{anchor}"


def test_the_navigation_and_the_readme_list_every_page():
    readme, *pages = PAGES
    navigation = tomllib.loads((ROOT / "docs" / "site" / "navigation.toml").read_text("utf-8"))
    listed = {ROOT / path for section in navigation.values() for path in section.values()}
    assert [path for path in listed if not path.exists()] == []
    assert listed >= {*pages, *(ROOT / "notebooks").glob("*.ipynb")}
    assert {target for target, _ in links_of(readme)} >= set(pages)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=name_of)
def test_a_notebook(path, scratch):
    (scratch / "notebooks").mkdir()
    resources = {"metadata": {"path": scratch / "notebooks"}}
    executed = NotebookClient(nbformat.read(path, 4), timeout=300, resources=resources).execute()
    assert any(cell.get("outputs") for cell in executed.cells)


def test_the_demo_recovers_the_simulated_constants(scratch):
    namespace = {"__name__": "__main__"}
    exec((ROOT / "examples" / "demo.py").read_text("utf-8"), namespace)
    fit = namespace["fit"]
    for name, truth in {"q_max": 40, "pore_diffusivity": 3e-10}.items():
        assert abs(fit.values[name].value - truth) < 3 * fit.stderr[name]
    assert (scratch / "demo-output" / "fit.png").stat().st_size > 10_000


def test_the_tritium_example_fits_the_measured_pulse(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(shared("data/tritium_column/effluent.csv"))])
    namespace = {}
    exec((ROOT / "examples" / "tritium.py").read_text("utf-8"), namespace)
    fit = namespace["fit"]
    # The reference figures are the classical ones, and these residuals are correlated.
    classical = eq.fit(*(namespace[x] for x in ("model", "run", "known")), errors="independent")
    expected = {"D": (15.77, 3.91), "beta": (0.8224, 0.0292), "omega": (0.872, 0.253)}
    for name, (value, stderr) in expected.items():
        assert fit.values[name].value == pytest.approx(value, rel=5e-3)
        assert classical.stderr[name] == pytest.approx(stderr, rel=2e-2)
        assert fit.stderr[name] > stderr
