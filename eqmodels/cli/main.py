"""The `eqmodels` command: finds the subcommands, and turns errors into exit codes."""

import atexit
import gc
import pkgutil
import warnings
from importlib import import_module
from typing import Any

import click

import eqmodels
from eqmodels import cli
from eqmodels.cli.console import print_any_character
from eqmodels.symbolic.errors import ComputationError, InputError

# New objects between two searches for garbage. At Python's own 700, a fifth of a short command goes
# into searching the modules that it has just imported.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Failure(click.ClickException):
    exit_code = 1


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Each module of this package that defines `command` is the subcommand of that name."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        print_any_character()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # or the interpreter searches all modules again as it ends
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = [module.name for module in pkgutil.iter_modules(cli.__path__)]
        return [name for name in modules if hasattr(self._module(name), "command")]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in {module.name for module in pkgutil.iter_modules(cli.__path__)}:
            return None
        return getattr(self._module(cmd_name), "command", None)

    @staticmethod
    def _module(name: str) -> Any:
        return import_module(f"{cli.__name__}.{name}")

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", eqmodels.ModelWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except InputError as error:
                raise _BadInput(str(error)) from None
            except ComputationError as error:
                raise _Failure(str(error)) from None
            except BrokenPipeError:
                raise
            except OSError as error:
                where = f"{error.filename}: " if error.filename else ""
                raise _BadInput(f"{where}{error.strerror or error}") from None


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(eqmodels.__version__, prog_name="eqmodels")
def main() -> None:
    """Model sorption in fixed beds and batch reactors."""
