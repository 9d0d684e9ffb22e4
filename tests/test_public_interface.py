"""Pins what scripts outside the project rely on: names, signatures, commands and JSON keys.

Lines may be added to `public_interface.txt`, but changing or removing one breaks those scripts.
After adding to the interface, run: python tests/test_public_interface.py
"""

import json
import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import public_interface
import pytest
from click.testing import CliRunner

import eqmodels as eq
from eqmodels.cli.main import main
from support import ROOT

PINNED = ROOT / "tests" / "public_interface.txt"

# A study that asks for each further result of `eqmodels fit`.
STUDY = """
format = 1
model = { name = "thomas" }
parameters = { sorbent_mass = "5 g", flow = "9 mL/min" }
runs = [
    { file = "breakthrough.csv", feed = "10 mg/L", name = "first" },
    { file = "breakthrough.csv", feed = "10 mg/L", name = "second" },
]

[fit]
profile = true
bootstrap = 2
derived = ["thomas_capacity*sorbent_mass"]
breakthrough = ["5 %"]
compare = ["yoon_nelson"]
cross_validate = true
sweep = { flow = ["5 mL/min"] }
next_experiments = { flow = ["5 mL/min"] }
"""
JSON_COMMANDS = [
    "analyze breakthrough.csv --feed 10mg/L --flow 9mL/min --mass 5g --service-time 30day",
    "compare langmuir sips",
    "derive langmuir",
    "fit study.toml",
    "inspect breakthrough.csv",
]


def python_names():
    for prefix in public_interface.NAMESPACES:
        for entry in public_interface.exported(prefix):
            yield entry.name + entry.signature
            yield from _members(entry)
    for entry in public_interface.results():
        yield from _members(entry)


def _members(entry):
    return [f"{entry.name}.{member.name}{member.signature}" for member in entry.members]


def library_models():
    for name, model in public_interface.library_models().items():
        values = sorted(x.name for x in (*model.parameters, *model.inputs))
        yield f"lib.{name}: {' '.join(values)} -> {' '.join(model.outputs)}"


def commands():
    context = click.Context(main)
    for name in main.list_commands(context):
        given = main.get_command(context, name).params
        arguments = [x.make_metavar(context) for x in given if isinstance(x, click.Argument)]
        yield " ".join(["eqmodels", name, *arguments])
        options = [x for x in given if isinstance(x, click.Option)]
        for option in sorted(options, key=lambda x: x.opts):
            value = "" if option.is_flag else " VALUE..." if option.multiple else " VALUE"
            yield f"eqmodels {name} {'/'.join(option.opts)}{value}"


def json_keys():
    with TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(ROOT / "examples" / "data", folder, dirs_exist_ok=True)
        Path("study.toml").write_text(STUDY, encoding="utf-8")
        for command in JSON_COMMANDS:
            result = CliRunner().invoke(main, f"{command} --json", catch_exceptions=False)
            assert result.exit_code == 0, result.output
            keys = {}
            _collect_keys(json.loads(result.stdout), "", keys)
            for path, names in sorted(keys.items()):
                yield f"{command.split()[0]} {path or '.'}: {' '.join(sorted(names))}"


# The keys of these objects are the names of the example's parameters or results.
_BY_NAME = {"parameters", "correlation", "mapping", "inverse", "results"}


def _collect_keys(value, path, keys):
    if isinstance(value, list):
        for item in value:
            _collect_keys(item, f"{path}[]", keys)
    elif isinstance(value, dict) and value:
        is_by_name = path.rpartition(".")[2] in _BY_NAME or path.endswith("correlation.*")
        for key, item in value.items():
            name = "*" if is_by_name else key
            keys.setdefault(path, set()).add(name)
            _collect_keys(item, f"{path}.{name}", keys)


SECTIONS = {f.__name__: f for f in (python_names, library_models, commands, json_keys)}


def listing(section):
    return "\n".join([f"[{section}]", *SECTIONS[section]()])


@pytest.mark.parametrize("section", SECTIONS)
def test_the_interface_is_as_pinned(section):
    blocks = PINNED.read_text(encoding="utf-8").split("\n\n")
    (pinned,) = (block for block in blocks if block.startswith(f"[{section}]"))
    assert listing(section).splitlines() == pinned.splitlines(), __doc__


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^   (?:~[\w.]+\.)?(\w+)$", page, flags=re.MULTILINE)
    entries = [
        x for prefix in public_interface.NAMESPACES for x in public_interface.exported(prefix)
    ]
    public = [x.name.rpartition(".")[2] for x in (*entries, *public_interface.results())]
    assert sorted(listed) == sorted(public)


def test_the_class_of_every_result_is_listed():
    functions = [getattr(eq, name) for name in eq.__all__]
    returned = {getattr(f, "__annotations__", {}).get("return") for f in functions}
    own = {x for x in returned if getattr(x, "__module__", "").startswith("eqmodels")}
    assert own <= {*public_interface.RESULTS, *functions}


if __name__ == "__main__":
    PINNED.write_text("\n\n".join(map(listing, SECTIONS)) + "\n", encoding="utf-8")
