"""The cache is the user's own, or is done without."""

import os
import stat
import subprocess
import sys

import pytest

from eqmodels.symbolic.cache import Notebook, cache_folder

pytestmark = pytest.mark.skipif(not hasattr(os, "getuid"), reason="modes and owners are Unix's")


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("EQMODELS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_it_is_made_for_its_user_alone(root):
    assert cache_folder("units") == root / "units"
    assert [stat.S_IMODE(path.stat().st_mode) for path in (root, root / "units")] == [0o700] * 2


def test_one_that_others_can_write_to_is_not_used(root):
    cache_folder("units").chmod(0o777)
    assert cache_folder("units") is None
    root.chmod(0o777)
    assert cache_folder("other") is None


def test_another_users_is_not_used(root, monkeypatch):
    cache_folder("units")
    monkeypatch.setattr(os, "getuid", lambda: root.stat().st_uid + 1)
    assert cache_folder("units") is None


def test_a_read_only_one_still_serves(root):
    cache_folder("units").chmod(0o500)
    root.chmod(0o500)
    assert cache_folder("units") == root / "units"


def test_one_that_cannot_be_made_is_done_without(root):
    root.write_text("a file")
    assert cache_folder("units") is None


def test_a_notebook_is_read_by_its_own_version_alone(root):
    Notebook("notes", "1").add("µ", [0.1, {"a": "1/2"}])
    assert Notebook("notes", "1").get("µ") == [0.1, {"a": "1/2"}]
    assert Notebook("notes", "2").get("µ") is None


def test_a_damaged_line_is_passed_over(root):
    notebook = Notebook("notes", "1")
    notebook.add("first", 1000)
    notebook.add("second", 2)
    (path,) = (root / "notes").iterdir()
    path.write_bytes(path.read_bytes().replace(b"1000]", b"1001]") + b"\xff torn")
    assert [Notebook("notes", "1").get(key) for key in ("first", "second")] == [None, 2]


def test_a_later_process_knows_the_units_without_pint(root):
    script = (
        "import sys; from eqmodels.symbolic.units import parse_unit;"
        "print([parse_unit(u) for u in ('degC', 'delta_degC', 'mmol/(g*bar^0.5)', 'mg/L as N')]);"
        "print('pint' in sys.modules)"
    )
    first, later = (subprocess.check_output([sys.executable, "-c", script]) for _ in range(2))
    assert first.splitlines()[0] == later.splitlines()[0]
    assert (first.splitlines()[1], later.splitlines()[1]) == (b"True", b"False")
