import pytest
from click.testing import CliRunner

from eqmodels.cli.main import main
from eqmodels.library import catalogue
from support import ROOT


def models(*arguments):
    return CliRunner().invoke(main, ["models", *arguments])


def test_the_list_has_every_model():
    listed = [line.split()[0] for line in models().stdout.splitlines() if line.startswith("  ")]
    assert listed == catalogue.names()


def test_one_model_is_shown_with_units_and_source():
    shown = models("thomas").stdout
    assert "thomas_capacity (mg/g)" in shown
    assert "Chatterjee" in shown
    assert models("langmuir", "--latex").stdout.startswith(r"\begin{aligned}")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["langmiur"], "Did you mean 'langmuir'?"),
        (["--latex"], "needs a model's name"),
        (["thomas", "--markdown"], "Leave the name out"),
    ],
)
def test_bad_use_exits_2(arguments, message):
    result = models(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_the_reference_page_is_current():
    page = (ROOT / "docs" / "model-reference.md").read_text(encoding="utf-8")
    is_current = page == models("--markdown").stdout
    assert is_current, "Run: eqmodels models --markdown > docs/model-reference.md"


def test_the_parts_are_listed_and_explained():
    listed = models().stdout
    assert all(word in listed for word in ("- with_fouling", "lumped_pores", "Karlsruhe", "PFOA"))
    assert "bed_capacity" in models("resin").stdout
