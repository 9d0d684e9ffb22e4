"""What a report says of models, comparisons and derivations."""

from collections.abc import Sequence
from typing import Any

from eqmodels.algebra.comparison.result import Comparison
from eqmodels.algebra.derivation.result import Derivation
from eqmodels.algebra.proof import Proof
from eqmodels.analysis.wording import model_name, quantity_name, unit_text
from eqmodels.report.blocks import Listing, Section
from eqmodels.report.readable import plain_words, spelled_out
from eqmodels.symbolic import printing
from eqmodels.symbolic.model import Model


def model_sections(model: Model) -> list[Section]:
    rows: list[tuple[str, Any]] = list(zip(model.labels, model.equations, strict=True))
    rows += [(f"at {x.coordinate} = {x.point}", x.equation) for x in model.conditions]
    rows += [(k, x) for k, x in model.outputs.items() if x not in model.unknowns]
    declared = [(x, x.declaration) for x in model.symbols]
    symbols = [
        (
            (d.description or quantity_name(d.name))
            + (f" ({unit_text(d.unit)})" if d.unit else ""),
            x,
        )
        for x, d in declared
    ]
    said = {
        "": model.description,
        "Assumptions: ": ". ".join(model.assumptions),
        "Valid for ": model.validity,
    }
    blocks: list[Any] = [_sentence(start + text) for start, text in said.items() if text]
    blocks += [Listing("", rows), Listing("Symbols", symbols)]
    return [Section(f"Equations of {model_name(model.name)}", blocks, citations=[model.citation])]


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."


def _proof(proof: Proof, models: Sequence[Model]) -> list[Listing]:
    rows = []
    for step in proof:
        assumed = ", ".join(x if isinstance(x, str) else printing.text(x) for x in step.assumptions)
        reason = f"{step.reason} (assuming {assumed})" if assumed else step.reason
        is_text = isinstance(step.statement, str)
        statement = spelled_out(step.statement, models) if is_text else step.statement
        rows.append((spelled_out(reason, models), statement))
    return [Listing("Proof", rows, is_proof=True)] if rows else []


def comparison_sections(found: Comparison) -> list[Section]:
    rows: list[tuple[str, Any]] = [
        (f"{quantity_name(name)} =", x) for name, x in found.mapping.items()
    ]
    rows += [(f"{quantity_name(name)} tends to", x) for name, x in found.approach.items()]
    rows += [("provided that", x) for x in found.conditions]
    remarks = [found.witness, repr(found.approximation) if found.approximation else ""]
    blocks: list[Any] = [
        Listing("", rows),
        *filter(None, remarks),
        *(spelled_out(note, [found.a, found.b]) for note in found.notes),
        *_proof(found.proof, [found.a, found.b]),
    ]
    method = "Relations between models were sought symbolically, from their equations."
    cited = [found.a.citation, found.b.citation]
    headline = plain_words(found.headline.rstrip("."))
    return [Section(headline, blocks, (), [method], cited, [f"{headline}."])]


def derivation_sections(found: Derivation) -> list[Section]:
    blocks: list[Any] = [
        f"Verdict: {found.verdict}.",
        *found.notes,
        *_proof(found.steps, [found.source]),
    ]
    own = Section(f"Derivation from {found.source.name}: {found.goal}", blocks)
    return [own, *(x for model in found.results.values() for x in model_sections(model))]
