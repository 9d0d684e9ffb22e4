"""Virtual environments with a commit of eqmodels installed, with or without a compiler at hand."""

import importlib.metadata
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import click

ROOT = Path(__file__).resolve().parents[2]
_COMPILERS = ("cc", "gcc", "clang")
_BUILD_TOOLS = (*_COMPILERS, "c++", "g++", "zig", "as", "ld")
# These would bring in another compiler, integrator or copy of the package.
_LEFT_OUT = ("EQMODELS_", "PYTHON", "ZIG_", "CC", "CXX")


def _run(*command: str | Path, variables: Mapping[str, str] | None = None) -> str:
    finished = subprocess.run(command, env=variables, capture_output=True, text=True)
    if finished.returncode:
        raise click.ClickException(f"{' '.join(map(str, command))} failed:\n{finished.stderr}")
    return finished.stdout.strip()


def commit_of(revision: str) -> str:
    """The full name of a commit of this repository."""
    return _run("git", "-C", ROOT, "rev-parse", "--verify", f"{revision}^{{commit}}")


def _pins() -> str:
    """The versions of what is installed here, for every environment to share."""
    versions = {each.name: each.version for each in importlib.metadata.distributions()}
    versions.pop("eqmodels", None)
    return "".join(f"{name}=={version}\n" for name, version in sorted(versions.items()))


@dataclass(frozen=True)
class Environment:
    """One way to install one commit. It is built, installed and run with the same path."""

    folder: Path
    commit: str
    from_wheel: bool = False  # or else from the git URL
    has_compiler: bool = False

    @property
    def python(self) -> Path:
        """The interpreter."""
        return self.folder / "bin" / "python"

    def variables(self, cache: str) -> dict[str, str]:
        """The variables for its processes, which keep what they cache in this folder."""
        path = os.environ["PATH"] if self.has_compiler else str(self.python.parent)
        found = [name for name in _BUILD_TOOLS if shutil.which(name, path=path)]
        if self.has_compiler and not set(found) & set(_COMPILERS):
            raise click.ClickException(f"{self.commit[:7]} needs a C compiler on the path.")
        if found and not self.has_compiler:
            raise click.ClickException(f"{path} must hold no compiler, but has {found[0]}.")
        kept = {name: text for name, text in os.environ.items() if not name.startswith(_LEFT_OUT)}
        return kept | {"PATH": path, "EQMODELS_CACHE": cache, "ZIG_GLOBAL_CACHE_DIR": cache}

    def prepare(self) -> None:
        """Install the commit, unless it is there already with the same dependencies."""
        record, pins = self.folder / "installed.txt", _pins()
        wanted = f"{self.commit}\n{pins}"
        if record.exists() and record.read_text() == wanted:
            return
        click.echo(f"Installing {self.commit[:7]} in {self.folder}", err=True)
        record.unlink(missing_ok=True)
        _run(sys.executable, "-m", "venv", self.folder)
        git = self.python.with_name("git")  # all that pip needs of the system's path
        git.unlink(missing_ok=True)
        git.symlink_to(shutil.which("git") or "git")
        with tempfile.TemporaryDirectory() as scratch:
            pip, variables = (self.python, "-m", "pip"), self.variables(scratch)
            source = f"git+{ROOT.as_uri().replace('://', '://localhost')}@{self.commit}"
            if self.from_wheel:
                # From an archive, or pip would use this wheel again for the git URL.
                archive = Path(scratch, "source.tar")
                _run("git", "-C", ROOT, "archive", "--prefix=source/", "-o", archive, self.commit)
                _run(*pip, "wheel", "--no-deps", "-w", scratch, archive, variables=variables)
                source = str(next(Path(scratch).glob("*.whl")))
            constraints = Path(scratch, "pins.txt")
            constraints.write_text(pins)
            # Commits share a version number, so pip would keep the one that is there.
            _run(*pip, "uninstall", "--yes", "eqmodels", variables=variables)
            _run(*pip, "install", "-c", constraints, source, variables=variables)
        record.write_text(wanted)
