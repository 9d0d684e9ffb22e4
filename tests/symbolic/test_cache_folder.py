"""The cache is the user's own, or is done without."""

import os
import stat

import pytest

from eqmodels.symbolic.cache import cache_folder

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
