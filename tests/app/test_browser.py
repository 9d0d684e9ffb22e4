"""One walk through the running app in Chromium, as a user would take it."""

import json
import re
import zipfile

import pytest
from click.testing import CliRunner
from driving import CHROMIUM, DRIVER, browser, served

from eqmodels.analysis.wording import with_error
from eqmodels.cli.main import main
from support import ROOT

pytestmark = pytest.mark.skipif(
    not (CHROMIUM and DRIVER), reason="Chromium and its driver are not on PATH"
)
MARKUP = "<b>bed</b><script>alert(1)</script>"


def test_from_an_upload_to_a_study_that_gives_the_same_numbers(tmp_path):
    with served() as address, browser(tmp_path) as tab:
        tab.driver.get(address)
        read_the_data(tab, tmp_path)
        move_a_slider(tab)
        cancel_a_fit(tab)

        tab.run("fit")
        shown = tab["report"].text
        assert MARKUP in shown
        assert not tab.all("#report b, #report script")
        tab.all('#downloads a[href$="study.zip"]')[0].click()
        archive = tmp_path / "fit-study.zip"
        tab.until(lambda: zipfile.is_zipfile(archive))
        zipfile.ZipFile(archive).extractall(tmp_path / "study")
        printed = CliRunner().invoke(main, ["fit", str(tmp_path / "study/study.toml"), "--json"])
        estimates = json.loads(printed.stdout)["parameters"]
        capacity = estimates["thomas_capacity"]
        assert capacity["value"] == pytest.approx(44, rel=0.01)  # as it was simulated
        assert with_error(capacity["value"], capacity["stderr"], capacity["unit"]) in shown

        tab["adopt"].click()
        tab.until(lambda: tab.has("main:model"))
        tab.settle()
        for name, estimate in estimates.items():
            text = f"{estimate['value']:.4g} {estimate['unit']}"
            assert tab[f"value:{name}"].get_property("value") == text

        tab.go("data")
        tab.click("clear")
        tab.upload(archive)
        assert tab["condition:0:flow"].get_property("value") == "9 mL/min"
        tab.go("fit")
        assert not tab.has("stale")  # the opened study is the very one that was fitted

        script = "return performance.getEntriesByType('resource').map(each => each.name)"
        assert all(each.startswith(address) for each in tab.driver.execute_script(script))
        assert tab.driver.get_log("browser") == []  # no error, and nothing that was blocked


def read_the_data(tab, folder):
    """A bad file, then one whose time has the wrong unit."""
    (folder / "photo.csv").write_bytes(bytes(range(256)))
    tab.upload(folder / "photo.csv")
    assert "neither text nor a workbook" in tab["message:run:0"].text
    tab.click("remove:0")

    text = (ROOT / "examples/data/breakthrough.csv").read_text()
    (folder / "lab.csv").write_text(text.replace("time (h)", "time (min)"))
    tab.upload(folder / "lab.csv")
    tab.type("unit:0:time", "h")
    assert "time (h)" in tab.all(".chart svg")[0].text
    tab.type("condition:0:feed", "10 mg/L")
    tab.type("condition:0:flow", "9 cm")
    tab.driver.refresh()
    assert tab["condition:0:feed"].get_property("value") == "10 mg/L"
    assert tab["condition:0:flow"].get_property("value") == "9 cm"
    assert "like 'mL/min'" in tab["message:condition:0:flow"].text
    tab.type("condition:0:flow", "9 mL/min")
    tab.type("condition:0:sorbent_mass", "5 g")
    tab.all("summary")[0].click()
    tab.type("option:0:name", MARKUP)
    assert tab.all("h2")[0].text == MARKUP
    assert not tab.all(".message")


def move_a_slider(tab):
    tab.go("model")
    assert tab.all("#equations math")
    curve = tab.all("path.line")[0]
    before = curve.get_dom_attribute("d")
    tab["slider:thomas_capacity"].send_keys("\ue012" * 5)  # the left arrow
    tab.settle()
    assert curve.get_dom_attribute("d") != before
    assert tab["value:thomas_capacity"].get_property("value").endswith(" mg/g")


def cancel_a_fit(tab):
    """So many refits that it cannot end before the click. The edit is undone afterwards."""
    tab.go("study")
    text = tab["text"].get_property("value")
    longer = text.replace("[fit.estimate]", "[fit]\nbootstrap = 10000\n[fit.estimate]")
    tab.driver.execute_script("arguments[0].value = arguments[1]", tab["text"], longer)
    tab["text"].send_keys("\n")
    tab.click("apply")
    tab.go("fit")
    tab.click("start:fit")
    tab.until(lambda: re.search(r"Fitting · bootstrap: \d+/10000", tab["words"].text))
    tab.click("cancel")
    assert tab.has("cancelled")
    assert not tab.has("running")
    assert not tab.has("report")
    tab.click("undo")
