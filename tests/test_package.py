"""What is installed, and what starting up costs."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement

from support import CASES, ROOT

SOURCES = {"eqmodels": "eqmodels", "library": "eqmodels/library", "solvers": "eqmodels/solvers"}
PRODUCTS = {"__pycache__", "built"}
ONLY_THE_WHEELS_RUNTIME = {"EQMODELS_CC": "none", "EQMODELS_INTEGRATOR": "native"}


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns(*PRODUCTS))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    printed = subprocess.run(build, cwd=folder, check=True, capture_output=True, text=True)
    assert "is absent from the `packages`" not in printed.stdout + printed.stderr
    with zipfile.ZipFile(next((folder / "dist").iterdir())) as wheel:
        wheel.extractall(folder / "unpacked")
    return folder / "unpacked"


def files(folder):
    found = (path for path in folder.rglob("*") if not PRODUCTS & set(path.parts))
    return {path.relative_to(folder).as_posix() for path in found if path.is_file()}


def test_the_wheel_holds_every_source_file_under_one_name(unpacked):
    expected = {f"{new}/{name}" for old, new in SOURCES.items() for name in files(ROOT / old)}
    assert {name for name in files(unpacked) if ".dist-info" not in name} == expected


def test_the_wheel_works_without_a_compiler_beside_a_users_own_modules(unpacked, tmp_path):
    for name in ("library", "solvers"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    script = (
        "import sys, json, eqmodels as eq; r = eq.load(sys.argv[1]).compile().solve();"
        "print(json.dumps([eq.library.__file__, r.outlet.iloc[-1, 0]]))"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script, CASES / "film_ldf_pb.toml"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(unpacked), "PATH": "", **ONLY_THE_WHEELS_RUNTIME},
        check=True,
        capture_output=True,
    )
    place, last = json.loads(printed.stdout)
    assert place.startswith(str(unpacked))
    expected = float((CASES / "film_ldf_pb.csv").read_text().split(",")[-1])
    assert last == pytest.approx(expected, rel=1e-3)


def test_mypy_sees_the_real_types_in_the_wheel(unpacked, tmp_path):
    (tmp_path / "script.py").write_text(
        "import eqmodels as eq\n"
        "from eqmodels import library as lib\n"
        "reveal_type(lib.column)\n"
        "def fit(model: eq.Model, run: eq.Run) -> None:\n"
        "    eq.fit(model, run, weighting='absolute')\n"
        "    eq.fit(model, run, weigting='absolute')\n"
    )
    # The largest packages' types are left out, since reading them takes most of a minute.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\n[mypy-sympy.*,casadi.*,pint.*,pandas.*,scipy.*,matplotlib.*,dask.*,distributed.*,"
        "IPython.*,arviz.*]\nfollow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    printed = subprocess.run(
        [sys.executable, "-m", "mypy", "--no-error-summary", "script.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(unpacked)},
        capture_output=True,
        text=True,
    ).stdout
    errors = [line for line in printed.splitlines() if "error:" in line]
    assert len(errors) == 1, printed
    assert errors[0].startswith('script.py:6: error: Unexpected keyword argument "weigting"')
    assert re.search(r'script.py:3: note: Revealed type is "def \(.*film.*\) -> .*Model"', printed)


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "eqmodels", "--help"]
    finished = subprocess.run(command, check=True, capture_output=True, text=True)
    loaded = {line.split("|")[-1].strip() for line in finished.stderr.splitlines()}
    assert "simulate" in finished.stdout
    assert not loaded & {"sympy", "casadi", "numpy", "pandas", "pint", "matplotlib"}


@pytest.mark.parametrize(
    ("system", "machine", "version", "newest"),
    [
        ("linux", "x86_64", "#1 SMP Debian", "0.17.1"),
        ("linux", "aarch64", "#1 SMP Debian", "0.17.1"),
        ("linux", "ppc64le", "#1 SMP Debian", None),
        ("win32", "AMD64", "10.0.26100", "0.17.1"),
        ("win32", "ARM64", "10.0.26100", "0.17.1"),
        ("darwin", "arm64", "Darwin Kernel Version 23.6.0: Mon Jul 29", "0.16.0"),
        ("darwin", "x86_64", "Darwin Kernel Version 21.6.0: Mon Jun 24", "0.12.0"),
    ],
)
def test_pip_brings_a_compiler_that_runs_on_the_platform(system, machine, version, newest):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["build-system"]["requires"]
    host = {"sys_platform": system, "platform_machine": machine, "platform_version": version}
    zigs = [each for each in map(Requirement, listed) if each.name == "ziglang"]
    limits = [each.specifier for each in zigs if each.marker.evaluate(host)]
    allowed = (x for x in ("0.17.1", "0.16.0", "0.12.0") if all(x in limit for limit in limits))
    assert (next(allowed) if limits else None) == newest
