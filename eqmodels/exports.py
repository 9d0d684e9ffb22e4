"""Public names that load on first use, so that the command line starts without SymPy or CasADi.

A package lists its names once, as imports in its `__init__.pyi`. Editors and type checkers read
that file, and so does this module.
"""

import ast
from pathlib import Path
from typing import Any


def declared(init_file: str) -> dict[str, str]:
    """Each name that a package's stub exports by `from module import x as x`, with its module."""
    stub = ast.parse(Path(init_file).with_suffix(".pyi").read_text(encoding="utf-8"))
    modules: dict[str, str] = {}
    for statement in stub.body:
        if isinstance(statement, ast.ImportFrom):
            modules |= {x.name: str(statement.module) for x in statement.names if x.asname}
    return modules


def load(module: str, name: str) -> Any:
    """What `from module import name` gives."""
    return getattr(__import__(module, fromlist=[name]), name)
