"""Reading a study file, table by table."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eqmodels.library import catalogue
from eqmodels.study.contents import Contents
from eqmodels.study.document import read_document
from eqmodels.study.hints import hints_in
from eqmodels.study.lookups import read_curves, read_solutes
from eqmodels.study.models import Context, read_layers, read_model
from eqmodels.study.output import read_output
from eqmodels.study.probes import with_outputs
from eqmodels.study.process import for_each_column, of_layer, read_process
from eqmodels.study.runs import plain_source, read_source
from eqmodels.study.steps import read_steps
from eqmodels.study.table import Table, located
from eqmodels.study.values import Values
from eqmodels.symbolic.components import check_components
from eqmodels.symbolic.errors import StudyError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.values import flatten


def read_study(path: str | os.PathLike[str]) -> Contents:
    """The study in a TOML file. The file is data: nothing in it is ever run."""
    if not isinstance(path, str | os.PathLike):
        raise StudyError(f"Give the path of a study file, not {path!r}.")
    if (name := os.fspath(path)) in catalogue.names() and not Path(path).exists():
        raise StudyError(
            f"{name!r} is a library model, and a study file is needed: write name = {name!r} under "
            "its [model], and the values under [parameters]."
        )
    with located(str(Path(path))):
        return _contents(Path(path), read_document(Path(path)))


def model_from(name_or_path: str) -> Model:
    """The library model of that name, or else the model of that study file."""
    if name_or_path in catalogue.names():
        return catalogue.lookup(name_or_path)
    if name_or_path.isidentifier() and not Path(name_or_path[:200]).exists():
        raise StudyError(
            f"{name_or_path!r} is neither a library model nor a study file. "
            + suggestion(name_or_path, catalogue.names())
        )
    return read_study(name_or_path).model


def _contents(path: Path, document: Table) -> Contents:
    folder, runs = path.absolute().parent, document.tables("runs")
    components = check_components(document.texts("components"))
    hints = hints_in(document)

    def measured_units() -> dict[str, str]:
        from eqmodels.solvers.estimation.jobs.quiet import held_warnings

        with held_warnings():  # those that hold are given when the run is read with its parameters
            first = [plain_source(table, folder, components).read() for table in runs[:1]]
        return {name: column.unit for run in first for name, column in run.columns.items()}

    context = Context(components, hints, read_curves(document.table("tables")), measured_units)
    layers = document.tables("layers")
    if layers:
        model = read_layers(document.table("model"), layers, context)
    else:
        with located("[model]"):
            model = read_model(document.table("model"), context)
    given = [*hints, *document.table("parameters").entries]
    with located("[process]"):
        model = read_process(document.table("process"), model, given)
    defined = document.table("output").table("define")
    model = with_outputs(defined, model, Values(model, hints, context.curves))
    values = Values(model, hints, context.curves)
    parameters = values.read(document.table("parameters"))
    for number, layer in enumerate(layers, 1):
        parameters |= values.read(of_layer(layer.table("parameters"), number, model))
    parameters = for_each_column(model, parameters)
    if "solutes" in document:
        listed = read_solutes(folder / document.get("solutes", str), components)
        parameters = _with_solutes(parameters, listed, {*values.introduced}, model)
    return Contents(
        path,
        document.get("title", str, ""),
        model,
        parameters,
        read_steps(document.tables("steps"), model, values),
        read_output(document.table("output"), model),
        tuple(read_source(table, folder, model, values, flatten(parameters)) for table in runs),
        document.get("fit", dict, {}),
        document.get("optimize", dict, {}),
    )


def _with_solutes(
    parameters: dict[str, Any], listed: Mapping[str, Any], introduced: set[str], model: Model
) -> dict[str, Any]:
    """The parameters, with each listed property that is of use and is not given otherwise."""
    given, found = flatten(parameters), {}
    for name, value in listed.items():
        base_name = split_name(name)[0]
        is_used = base_name in ("molar_mass", "valence", *introduced) or name in model
        if is_used and name not in given and base_name not in given:
            found[name] = value
    return found | parameters
