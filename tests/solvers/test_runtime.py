"""The C runtime: its arithmetic, its builds, and what happens without it."""

import _thread
import platform
import shutil
import signal
import struct
import subprocess
import sys
import warnings
from functools import partial
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import sympy

import eqmodels as eq
from eqmodels.solvers.integrators import choice
from eqmodels.solvers.integrators.native import building, runtime
from eqmodels.solvers.marching import compiled
from support import CASES

t = eq.Coordinate("t")
x = eq.Variable("x", over=t, domain="real")
start = eq.Parameter("start", domain="real")
NARROW_TO_WIDE = ["baseline", "avx2", "avx512"]

ANYWHERE = np.concatenate([np.geomspace(1e-12, 700, 25), -np.geomspace(1e-12, 800, 25)])
# Near zero, powers and logarithms are rounded off on purpose.
POSITIVE = np.concatenate([np.geomspace(0.01, 1e150, 25), np.linspace(0.6, 1.5, 11)])
SMALL = np.linspace(-0.95, 0.95, 8)
_TWICE_READ = x * sympy.cos(x)  # a product that cannot be fused into one sum
FUNCTIONS = [
    (sympy.exp(x), ANYWHERE),
    (sympy.exp(x) - 1, ANYWHERE),
    (sympy.tanh(x), ANYWHERE),
    (sympy.log(x), POSITIVE),
    (sympy.log(1 + x), np.concatenate([np.geomspace(1e-20, 1e20, 20), SMALL])),
    (x ** sympy.Rational(3, 8) + sympy.sqrt(x) + 2**-x, POSITIVE),
    (sympy.sin(x) + 2 * sympy.cos(x) + 3 * sympy.tan(x) + sympy.erf(x) + 9, SMALL),
    (sympy.asin(x) + 2 * sympy.acos(x) + 3 * sympy.atan(x) + sympy.atan2(x, 1 + x**2), SMALL),
    (sympy.sinh(x) + 2 * sympy.cosh(x) + 3 * sympy.asinh(x) + sympy.atanh(x) + 9, SMALL),
    (_TWICE_READ + sympy.exp(1 - _TWICE_READ) - x * sympy.sin(x) + (x + 3) * (x - 2) + 9, SMALL),
    (sympy.acosh(2 + x) + abs(x) + sympy.Max(x, x**2) + 3 * sympy.Min(x, x**3) + 9, SMALL),
]


def forget_integrators():
    for remembered in (compiled._system, runtime._loaded, choice._warn_once):
        remembered.cache_clear()


@pytest.fixture(autouse=True)
def fresh():
    forget_integrators()
    yield
    forget_integrators()


@pytest.fixture(params=NARROW_TO_WIDE)
def instructions(request, monkeypatch):
    if NARROW_TO_WIDE.index(request.param) > NARROW_TO_WIDE.index(runtime.instruction_set()):
        pytest.skip(f"this processor lacks {request.param}")
    monkeypatch.setattr(runtime, "instruction_set", lambda: request.param)


def at_rest(output):
    return eq.Model([sympy.Eq(x.diff(t), 0)], [eq.at(t, 0, x - start)], {"y": output})


def test_functions_are_right_to_rounding(instructions):
    for formula, arguments in FUNCTIONS:
        simulator = eq.Simulator(at_rest(formula), {"start": 0.5}, times=[0, 1], accuracy=1e-8)
        resolution = simulator.resolve({}, ["y"])
        for argument in arguments:
            found = simulator.sample({"start": argument}, resolution).values["y"][0]
            exact = formula.subs(x, sympy.Float(mpmath.mpf(argument), 50))
            assert found == pytest.approx(float(exact), rel=5e-14, abs=1e-300), (formula, argument)


def test_every_build_solves_a_column_and_its_gradients(instructions, monkeypatch):
    def solved():
        simulator = eq.load(CASES / "grm_pore_ternary.toml").compile()
        result = simulator.solve(gradients=["bed_porosity"])
        return result.outlet.to_numpy(), result.gradients["bed_porosity"].to_numpy()

    outlet, gradient = solved()
    reference = np.loadtxt(CASES / "grm_pore_ternary.csv", delimiter=",", skiprows=1)[:, 1:]
    assert (abs(outlet - reference) < 1e-3 * reference.max(axis=0)).all()
    monkeypatch.undo()
    forget_integrators()
    assert gradient == pytest.approx(solved()[1], abs=1e-3 * abs(gradient).max())


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """C sources with nothing built."""
    for path in building.SOURCES.glob("*.[ch]"):
        shutil.copy(path, tmp_path)
    monkeypatch.setattr(building, "SOURCES", tmp_path)
    yield tmp_path
    building._source_digest.cache_clear()


def test_a_library_from_other_sources_is_not_used(checkout):
    runtime.instruction_set()
    source = checkout / "processor.c"
    source.write_text(source.read_text().replace('return "', 'return "edited '))
    building._source_digest.cache_clear()
    assert "edited" in runtime.instruction_set()


def test_steps_that_are_taken_back_leave_no_trace(checkout, monkeypatch):
    """Few solves need that, and which ones is down to rounding. Here every rejection causes one."""
    source = checkout / "bdf.h"
    text = source.read_text()
    condition = "error == NO_SOLUTION && stepper->failures >= RETREAT_AFTER"
    assert condition in text
    source.write_text(text.replace(condition, "error != 0"))
    building._source_digest.cache_clear()
    monkeypatch.setattr(runtime, "instruction_set", lambda: "baseline")
    case = CASES / "equilibrium_dispersive_ni"
    outlet = eq.load(case.with_suffix(".toml")).compile().solve().outlet.to_numpy()
    reference = np.loadtxt(case.with_suffix(".csv"), delimiter=",", skiprows=1)[:, 1:]
    assert abs(outlet - reference).max() < 1e-3 * reference.max()


@pytest.mark.skipif(not shutil.which("gcc") or sys.platform == "win32", reason="it needs GCC")
def test_a_compiler_that_fails_does_not_hide_the_next(checkout, monkeypatch):
    (checkout / "cc").symlink_to(shutil.which("false"))
    monkeypatch.setenv("PATH", str(checkout), prepend=":")
    monkeypatch.setitem(sys.modules, "ziglang", None)
    assert runtime.instruction_set() in NARROW_TO_WIDE


def test_it_is_built_without_a_home_folder_or_the_systems_compiler(checkout, monkeypatch):
    pytest.importorskip("ziglang")
    monkeypatch.delenv("ZIG_GLOBAL_CACHE_DIR", raising=False)
    for name in ("HOME", "XDG_CACHE_HOME", "PATH"):
        monkeypatch.setenv(name, str(checkout / "processor.c"))  # no folder can be made in a file
    assert runtime.instruction_set() in NARROW_TO_WIDE


def test_a_library_for_apples_processors_is_signed_and_loads_on_macos_11(tmp_path):
    pytest.importorskip("ziglang")
    (target,) = building.targets("macosx_11_0_arm64")
    binary = building.build(building.PROBE, target, tmp_path).read_bytes()
    # The load commands of Mach-O follow a header of 32 bytes, each with its kind and its size.
    commands, place = {}, 32
    for _ in range(struct.unpack_from("<I", binary, 16)[0]):
        kind, size = struct.unpack_from("<II", binary, place)
        commands[kind], place = place, place + size
    code_signature, build_version = 0x1D, 0x32
    assert code_signature in commands
    assert struct.unpack_from("<I", binary, commands[build_version] + 12) == (11 << 16,)


def test_no_build_is_chosen_that_the_platform_lacks(monkeypatch):
    probe = SimpleNamespace(instruction_set=lambda: b"avx512")
    monkeypatch.setattr(runtime, "_library", lambda name: probe)
    for system, expected in [("windows", "avx512"), ("macos", "avx2")]:
        monkeypatch.setattr(building, "this_target", partial(building.Target, system, "x86_64"))
        assert runtime.instruction_set() == expected


@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="it needs QEMU"
)
@pytest.mark.parametrize(
    ("processor", "expected"),
    [
        ("Nehalem", "baseline"),
        ("SandyBridge", "baseline"),  # AVX, but not AVX2
        ("Haswell,-fma", "baseline"),
        ("Haswell,-xsave", "baseline"),  # the operating system does not save the wide registers
        ("Haswell", "avx2"),
    ],
)
def test_an_older_processor_gets_a_build_that_it_can_run(processor, expected):
    runtime.instruction_set()  # builds the probe, in a checkout that lacks it
    probe = building.SOURCES / building.FOLDER / building.this_target().file_name(building.PROBE)
    script = (
        "import ctypes, sys; ask = ctypes.CDLL(sys.argv[1]).instruction_set;"
        "ask.restype = ctypes.c_char_p; print(ask().decode())"
    )
    command = ["qemu-x86_64", "-cpu", processor, sys.executable, "-IS", "-c", script, probe]
    assert subprocess.run(command, capture_output=True, text=True).stdout.strip() == expected


@pytest.mark.parametrize("compiler", ["none", "false", "no-such-compiler"])
def test_without_the_runtime_casadi_solves_and_says_so_once(compiler, checkout, monkeypatch):
    monkeypatch.setenv("EQMODELS_CC", compiler)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for power in (2, 3):
            result = eq.Simulator(at_rest(x**power), {"start": 2}, times=[0, 1]).solve()
            assert result.outlet.iloc[-1, 0] == pytest.approx(2**power)
    assert ["CasADi's integrators" in str(warning.message) for warning in caught] == [True]
    monkeypatch.setenv("EQMODELS_INTEGRATOR", "native")
    with pytest.raises(eq.SolveError, match="native integrator cannot be used"):
        eq.Simulator(at_rest(x), {"start": 2}, times=[0, 1]).solve()


def test_an_unknown_integrator_is_refused(monkeypatch):
    monkeypatch.setenv("EQMODELS_INTEGRATOR", "ida")
    with pytest.raises(eq.ParameterError, match="native or casadi"):
        eq.Simulator(at_rest(x), {"start": 2}, times=[0, 1]).solve()


def test_a_windows_path_keeps_its_backslashes():
    words = building.split_command(r'"C:\Program Files\LLVM\clang.exe" -IC:\new', is_windows=True)
    assert words == [r"C:\Program Files\LLVM\clang.exe", r"-IC:\new"]


@pytest.mark.parametrize(
    ("tag", "expected"),
    [
        ("win-amd64", ["x86_64-windows"]),
        ("win_arm64", ["aarch64-windows"]),
        ("manylinux2014_aarch64", ["aarch64-linux-gnu.2.17"]),
        ("musllinux_1_2_x86_64", ["x86_64-linux-musl"]),
        ("macosx-14.0-arm64", ["aarch64-macos.11.0"]),
        ("macosx-10.9-universal2", ["x86_64-macos.11.0", "aarch64-macos.11.0"]),
    ],
)
def test_platform_tags(tag, expected):
    assert [each.triple for each in building.targets(tag)] == expected


def test_a_long_solve_pauses_for_ctrl_c_and_is_none_the_worse(monkeypatch):
    speed = eq.Variable("speed", over=t, domain="real")
    spring = eq.Model(
        [sympy.Eq(x.diff(t), speed), sympy.Eq(speed.diff(t), -x)],
        [eq.at(t, 0, x - 1), eq.at(t, 0, speed)],
        {"x": x},
    )
    short = eq.Simulator(spring, times=[0, 7], accuracy=1e-8)
    resolution = short.resolve({}, ["x"])
    long = eq.Simulator(spring, times=[0, 5000], accuracy=1e-8)
    statuses, advance = [], runtime.best_runtime().advance

    def recorded(*arguments):
        statuses.append(advance(*arguments))
        return statuses[-1]

    monkeypatch.setattr(runtime.best_runtime(), "advance", recorded)
    assert long.sample({}, resolution).values["x"][-1] == pytest.approx(np.cos(5000), abs=1e-3)
    assert len(statuses) > 1

    def interrupted(*arguments):
        status = advance(*arguments)
        _thread.interrupt_main()
        return status

    monkeypatch.setattr(runtime.best_runtime(), "advance", interrupted)
    # A process that was started in the background ignores the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            long.sample({}, resolution)
    finally:
        signal.signal(signal.SIGINT, before)
