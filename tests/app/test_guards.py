"""Who may use the workbench, and what an upload may do."""

import io
import re
import socket
import sys
import zipfile

import pytest
from click.testing import CliRunner

from eqmodels.app import server
from eqmodels.app.bench.documents import bare_name
from eqmodels.app.routes import LARGEST_REQUEST, PAGES
from eqmodels.cli.main import main
from eqmodels.data import limits

CURVE = "t (h),outlet (mg/L)\n0,0\n1,2\n2,7\n3,9\n"
MARKUP = "<img src=x onerror=alert(1)>"
STUDY = 'format = 1\n{top}\n[model]\nname = "thomas"\n{tables}\n'


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "path", ["/", "/data", "/wrong/data", "/secre/", "/é/data", "/static/app.js", "/x/progress"]
)
def test_nothing_is_served_without_the_token(user, path):
    response = user.client.get(path, base_url=user.origin)
    assert response.status_code == 403
    assert "secret" not in response.text


@pytest.mark.parametrize("host", ["site.test:8123", "127.0.0.1:9", "127.0.0.1.site.test:8123"])
def test_another_host_is_refused(user, host):
    assert user.client.get("/secret/", headers={"Host": host}).status_code == 403
    assert user.client.get("/secret/", headers={"Host": "localhost:8123"}).status_code == 200


@pytest.mark.parametrize("origin", ["http://site.test", "http://127.0.0.1:9", "null", None])
def test_another_origin_changes_nothing(user, origin):
    headers = {"Origin": origin} if origin else {}
    form = {"action": "example:isotherm"}
    response = user.client.post("/secret/data", base_url=user.origin, headers=headers, data=form)
    assert response.status_code == 403
    assert user.study["runs"] == []


def test_it_listens_on_loopback_with_a_new_token_each_time(monkeypatch):
    listeners, addresses = [], []

    class Idle:
        def __init__(self, _, sockets, **options):
            listeners.extend(each.getsockname() for each in sockets)

        def run(self):
            pass

    monkeypatch.setattr(server.waitress, "create_server", Idle)
    for _ in range(2):
        server.serve(0, addresses.append)
    found = [re.fullmatch(r"http://(.*):(\d+)/(\w{32})/", each) for each in addresses]
    assert listeners == [("127.0.0.1", int(each[2])) for each in found]
    assert found[0][3] != found[1][3]


def test_a_port_in_use_is_bad_input(monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        result = CliRunner().invoke(main, ["app", "--port", port, "--no-browser"])
    assert result.exit_code == 2
    assert f"Cannot listen on port {port}" in result.output


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "flask", None)
    result = CliRunner().invoke(main, ["app"])
    assert result.exit_code == 2
    assert 'pip install "eqmodels[app]"' in result.output


def test_text_stays_text_and_no_page_points_outside(user):
    user.upload({"a.csv": f"t (h),outlet (mg/L),{MARKUP}\n0,0,1\n1,2,5\n2,7,2\n3,9,8\n"})
    user.edit("option:0:name", MARKUP)
    for field in ("design:limit", "add", "model:name", "pair:a", "condition:0:feed", "text"):
        user.edit(field, f'"></textarea>{MARKUP}')
    for page in PAGES:
        response = user.get(page)
        assert "<img" not in response.text
        assert not re.search(r'(src|href)="(\w+:)?//', response.text)
        policy = response.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'; script-src 'self';")
    assert "&lt;img src=x" in user.get("data").text


def test_uploads_have_the_readers_limits(user, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1500)
    monkeypatch.setattr(limits, "ROWS", 4)
    assert "more than 1,000 bytes" in user.upload({"a.csv": "0" * 1001})["upload"]
    assert "more than 1,000 bytes" in user.upload({"a.zip": zipped({"a": "0" * 1001})})["upload"]
    two = zipped({"a": "0" * 900, "b": "0" * 900})
    assert "1,500 bytes once unpacked" in user.upload({"a.zip": two})["upload"]
    assert "more than 4 lines" in user.upload({"a.csv": CURVE})["run:0"]


def test_a_request_past_the_limit_is_not_read(user):
    response = user.client.post(
        "/secret/data",
        base_url=user.origin,
        headers={"Origin": user.origin},
        data={"action": "example:isotherm"},
        environ_overrides={"CONTENT_LENGTH": str(LARGEST_REQUEST + 1)},
    )
    assert response.status_code == 413


@pytest.mark.parametrize("way", ["upload", "text"])
@pytest.mark.parametrize(
    ("top", "tables"),
    [
        ("", '[[runs]]\nfile = "{folder}/private.csv"'),
        ("", '[[runs]]\nfile = "../private.csv"'),
        ("", '[[runs]]\nfile = "private.csv"'),
        ('solutes = "{folder}/private.csv"', ""),
        ("", '[fit]\ntogether_with = ["{folder}/private.toml"]'),
        ("", '[fit]\ncompare = ["{folder}/private.toml"]'),
        ("", '[fit]\ncompare = ["private"]'),
    ],
)
def test_a_study_cannot_read_other_files(user, tmp_path, monkeypatch, way, top, tables):
    monkeypatch.chdir(tmp_path)
    for name in ("private.csv", "private.toml", "private"):
        (tmp_path / name).write_text(CURVE.replace("outlet", "confidential"))
    text = STUDY.format(top=top, tables=tables).replace("{folder}", tmp_path.as_posix())
    if way == "upload":
        said = user.upload({"study.toml": text}), user.get("study").text
    else:
        said = user.edit("text", text, "study")
    assert re.search("needs the file private.csv|reads no other study", str(said))
    assert not any("confidential" in user.get(page).text for page in PAGES)
    saved = zipfile.ZipFile(io.BytesIO(user.get("download/workbench/study.zip").data))
    assert saved.namelist() == ["study.toml"]


def test_a_files_name_cannot_lead_out_of_the_workbench(user, tmp_path):
    user.upload({"../../../one.csv": CURVE, "a.zip": zipped({"../../../two.csv": CURVE + "4,9"})})
    assert [run["file"] for run in user.study["runs"]] == ["one.csv", "two.csv"]
    assert [path.name for path in tmp_path.iterdir()] == ["workbench"]
    names = [bare_name(x) for x in ("C:\\lab\\a.csv", "..", "nul.csv", "a.csv:hidden")]
    assert names == ["a.csv", "data", "_nul.csv", "a.csv_hidden"]
