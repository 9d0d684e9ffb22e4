"""The cache of compiled code."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from eqmodels.solvers.integrators.native import cache

pytestmark = pytest.mark.skipif(cache.compiler() is None, reason="there is no C compiler")


def answer(number):
    return cache.load_library(f"int answer(void) {{ return {number}; }}").answer()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EQMODELS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_code_is_built_once_and_again_when_it_changes(folder, monkeypatch):
    assert (answer(1), answer(2)) == (1, 2)
    monkeypatch.setattr(cache, "_compile", None)
    assert answer(1) == 1
    assert len(list(folder.iterdir())) == 2
    assert os.name != "posix" or folder.stat().st_mode & 0o077 == 0


def test_a_damaged_file_is_rebuilt(folder):
    answer(3)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    path.unlink()  # writing into a loaded library would crash this process
    path.write_bytes(whole[:200])
    assert answer(3) == 3
    assert [each.stat().st_size for each in folder.iterdir()] == [len(whole)]


def test_the_cache_is_bounded(folder, monkeypatch):
    answer(4)
    monkeypatch.setattr(cache, "_LARGEST_CACHE", 2.5 * next(folder.iterdir()).stat().st_size)
    assert [answer(n) for n in range(5, 10)] == list(range(5, 10))
    assert len(list(folder.iterdir())) == 3


def test_builds_at_one_time_do_not_collide(folder):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, [10] * 4)) == [10] * 4
    assert all(path.suffix == ".so" for path in folder.iterdir())


def test_a_cache_that_cannot_be_written_is_done_without(folder):
    folder.write_text("a file in the way")
    assert answer(11) == 11


@pytest.mark.parametrize("command", ["none", "false", "no-such-compiler"])
def test_a_missing_or_broken_compiler_is_no_error(command, monkeypatch):
    monkeypatch.setenv("EQMODELS_CC", command)
    assert cache.load_library("int answer;") is None
