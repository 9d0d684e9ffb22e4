"""Lists the packages. Everything else about the build is in pyproject.toml."""

from setuptools import find_packages, setup

# Users have files of their own called library and solvers, so both install below eqmodels.
FOLDERS = {"eqmodels": "eqmodels", "eqmodels.library": "library", "eqmodels.solvers": "solvers"}

packages = list(FOLDERS)
for name, folder in FOLDERS.items():
    packages += [f"{name}.{inner}" for inner in find_packages(folder)]

setup(package_dir=FOLDERS, packages=packages)
