"""Lists the packages and compiles the native integrator. The rest is in pyproject.toml."""

import importlib.util
import logging
import sys
import sysconfig
from pathlib import Path

from setuptools import Command, Distribution, find_packages, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build import build

# Users have files of their own called library and solvers, so both install below eqmodels.
FOLDERS = {"eqmodels": "eqmodels", "eqmodels.library": "library", "eqmodels.solvers": "solvers"}
NATIVE = Path("solvers/integrators/native")


def load_building():
    """The package cannot be imported before it is installed, so this one file is loaded alone."""
    specification = importlib.util.spec_from_file_location("building", NATIVE / "building.py")
    module = sys.modules["building"] = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


class BuildRuntime(Command):
    """Compiles the C runtime for each instruction set of the wheel's platform."""

    user_options = []  # noqa: RUF012

    def initialize_options(self):
        self.build_lib = None
        self.editable_mode = False

    def finalize_options(self):
        self.set_undefined_options("build_py", ("build_lib", "build_lib"))

    def run(self):
        building = load_building()
        asked_for = self.distribution.get_option_dict("bdist_wheel").get("plat_name")
        targets = building.targets(asked_for[1] if asked_for else sysconfig.get_platform())
        wanted = {t.file_name(name): (name, t) for t in targets for name in t.libraries}
        if self.editable_mode:
            folder = NATIVE / building.FOLDER
        else:
            folder = Path(self.build_lib, "eqmodels", NATIVE, building.FOLDER)
            for path in folder.glob("*.*"):  # an earlier build's must not get into this wheel
                if path.name not in wanted:
                    path.unlink()
        # One failure must not stop the rest: a universal Python on macOS wants two kinds of
        # processor, and the system's compiler is tried only for the one that is running.
        for file_name, (name, target) in wanted.items():
            try:
                if not (folder / file_name).exists():
                    building.build(name, target, folder)
            except building.BuildError as error:
                if asked_for:
                    raise
                # eqmodels still works, with CasADi's integrators, and says so when it first solves.
                self.announce(f"{file_name} was not built: {error}", logging.WARNING)


class Build(build):
    sub_commands = [*build.sub_commands, ("build_runtime", None)]  # noqa: RUF012


class WithBinaries(Distribution):
    def has_ext_modules(self):
        return True


class WheelForAnyPython(bdist_wheel):
    """The runtime is called through ctypes, so one wheel serves every Python on its platform."""

    def get_tag(self):
        return "py3", "none", super().get_tag()[2]


packages = list(FOLDERS)
for name, folder in FOLDERS.items():
    packages += [f"{name}.{inner}" for inner in find_packages(folder)]

setup(
    package_dir=FOLDERS,
    packages=packages,
    distclass=WithBinaries,
    cmdclass={"build": Build, "build_runtime": BuildRuntime, "bdist_wheel": WheelForAnyPython},
)
