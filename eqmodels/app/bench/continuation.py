"""Carrying on from an analysis, with its best column model over the user's own runs."""

from eqmodels.app.bench.reading import reading_of
from eqmodels.app.bench.state import Document, State


def take_column_model(state: State, study: Document, places: list[int], assumed: list[str]) -> None:
    """The runs of `study` are those at `places`. `assumed` names the values that it made up."""
    common_mass = state.document["parameters"].get("sorbent_mass")
    shared = study["parameters"]
    for table in state.runs:
        table["left_out"] = table.get("left_out") or True
    for place, written in zip(places, study["runs"], strict=True):
        table = state.runs[place]
        run = reading_of(state, table).run
        stated = dict(run.parameters) if run else {}
        added = {k: x for k, x in written.get("parameters", {}).items() if k not in stated}
        # That density rests on the porosity. The mass was weighed, and holds whatever that is.
        if "sorbent_mass" in stated or common_mass:
            added.pop("particle_density", None)
            shared.pop("particle_density", None)
        table["parameters"] = added | table.get("parameters", {})
        table["left_out"] = False
    if common_mass:
        shared["sorbent_mass"] = common_mass
    state.document = study | {"runs": state.runs}
    state.assumed, state.centres = set(assumed) & shared.keys(), {}
    state.has_chosen_model, state.is_as_opened = True, False
