"""The report as a browser shows it, and its tables as other programs read them."""

import base64
import csv
import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
import sympy

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.library import catalogue
from eqmodels.report import mathml
from eqmodels.report.analyze import analyze
from eqmodels.report.document import write_report
from eqmodels.report.export import write_tables

MARKUP = "<script>document.title='ran'</script><b>$\\frac{ & 50%_#"
# Measures the report from a page that frames it, since the report itself allows no script.
PROBE = """<iframe src="report.html" width="1000" onload="
const page = this.contentDocument, all = x => [...page.querySelectorAll(x)];
document.body.textContent = JSON.stringify({
  title: page.title, heading: all('h1')[0].textContent, markup: all('script, b').length,
  images: all('img').map(x => x.naturalWidth), overflow: page.documentElement.scrollWidth,
  stacked: all('section > .wide mfrac, .proof mfrac').map(x =>
    x.children[1].getBoundingClientRect().top - x.children[0].getBoundingClientRect().top),
  links: all('a').map(x => page.querySelector(x.getAttribute('href')) !== null),
  text: page.body.innerText})"></iframe>"""


def test_the_report_in_chromium_makes_no_request(run, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    named = eq.Run(run.columns, run.parameters, name=MARKUP)
    write_report(tmp_path / "report.html", analyze(named, mechanisms=False), title=MARKUP)
    (tmp_path / "probe.html").write_text(PROBE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files dump-dom "
    flags += "enable-logging=stderr"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [chromium, *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", f"--log-net-log={tmp_path / 'net.json'}"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", (tmp_path / "probe.html").as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True)
    page = json.loads(html.unescape(re.search("<body>(.*)</body>", done.stdout, re.DOTALL)[1]))
    assert page["title"] == page["heading"] == MARKUP
    assert page["markup"] == 0
    assert len(page["images"]) == 3
    assert min(page["images"]) > 500
    assert page["overflow"] <= 1000
    assert min(page["stacked"]) > 3
    assert all(page["links"])
    for words in (
        "Thomas is equivalent to Yoon-Nelson",
        "Proof",
        "Warning for dose-response",
        "Chatterjee (2012)",
    ):
        assert words in page["text"]
    # The browser's own requests have no initiator; a page's are sent, or reported as blocked.
    initiators = re.findall(r'"initiator":"([^"]*)"', (tmp_path / "net.json").read_text())
    assert not [each for each in initiators if each == "null" or each.startswith("file")]
    assert "Content Security Policy" not in done.stderr


def test_nothing_points_outside_the_file(fit, tmp_path):
    write_report(tmp_path / "r.html", fit, {MARKUP: MARKUP, "Mine": fit.plot()})
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert all(x.startswith(("#", "data:")) for x in re.findall('(?:src|href)="([^"]*)"', page))
    pictures = [base64.b64decode(x) for x in re.findall('base64,([^"]*)"', page)]
    assert len(pictures) == 2
    assert "outlet (mg/L)" in "".join(ElementTree.fromstring(pictures[0]).itertext())


@pytest.mark.parametrize(
    "latex", [r"\href{file.html}{x}", r"\text{<b>&lt;b&gt;}", "<b>", r"\frac{"]
)
def test_a_symbols_latex_brings_no_markup(latex):
    tree = ElementTree.fromstring(mathml.statement(1 + eq.Parameter("x", latex=latex)))
    assert all(x.tag == "code" or x.tag.startswith("m") for x in tree.iter())
    assert not any("href" in x.attrib for x in tree.iter())


def test_every_library_equation_is_typeset():
    for name in catalogue.names():
        for equation in catalogue.lookup(name).equations:
            tree = ElementTree.fromstring(mathml.statement(equation))
            assert tree.tag == "math", name
            assert "\\" not in "".join(tree.itertext()), name
    assert "<mfrac>" in mathml.statement(sympy.Rational(1, 2))


def test_what_cannot_be_reported_leaves_the_old_file(tmp_path):
    (tmp_path / "r.html").write_text("old")
    with pytest.raises(eq.InputError, match="cannot hold a int"):
        write_report(tmp_path / "r.html", lib.thomas, 3)
    assert (tmp_path / "r.html").read_text() == "old"


TEXTS = ["=1+1", "@A1", "-2+3", "+x", "#N/A", "[a] \\input{b} 5% & $_^~ µg", "a\x00b"]
TABLE = pd.DataFrame({"=name": TEXTS, "value": [-1.5, 1 / 3, 2e-9, None, float("inf"), 0, 1]})


def test_a_workbook_keeps_text_as_text_and_numbers_whole(tmp_path):
    write_tables(tmp_path / "t.xlsx", {"a/b: [c]": TABLE, "A b c": TABLE})
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert book.sheetnames == ["a_b_c", "a_b_c_2"]
    names, values = book.active.columns
    assert [x.value for x in names] == ["=name", *TEXTS[:-1], "a b"]
    assert {x.data_type for x in names} == {"s"}
    assert [x.value for x in values[1:]] == [-1.5, 1 / 3, 2e-9, None, "∞", 0, 1]


def test_csv_starts_no_formula(tmp_path):
    assert write_tables(tmp_path / "t.csv", TABLE) == [tmp_path / "t.csv"]
    rows = list(csv.reader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row[0] for row in rows[:5]] == ["'=name", "'=1+1", "'@A1", "'-2+3", "'+x"]
    assert [float(row[1]) for row in rows[1:4]] == [-1.5, 1 / 3, 2e-9]


def test_latex_has_no_command_of_the_users(tmp_path):
    write_tables(tmp_path / "t.tex", TABLE)
    text = (tmp_path / "t.tex").read_text(encoding="utf-8")
    escaped = r"{[}a] \textbackslash{}input\{b\} 5\% \& \$\_\textasciicircum{}\textasciitilde{}"
    assert escaped + r" $\mu$g & $0$ \\" in text
    assert r"-2+3 & $2 \times 10^{-9}$ \\" in text


def test_a_fits_tables(fit, tmp_path):
    write_tables(tmp_path / "fit.csv", fit)
    estimates = pd.read_csv(tmp_path / "fit-estimates.csv", index_col="parameter")
    assert estimates["stderr"].to_dict() == pytest.approx(fit.stderr, rel=1e-12)
    assert "time (h)" in pd.read_csv(tmp_path / "fit-residuals.csv")
    with pytest.raises(eq.InputError, match="must end in"):
        write_tables(tmp_path / "fit.doc", fit)
