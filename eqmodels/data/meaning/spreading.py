"""Several columns of one role, told apart as components, replicates or separate runs."""

import re
from collections.abc import Sequence

from eqmodels.data.options import Options
from eqmodels.data.tables.headers import Header, split_unit
from eqmodels.symbolic.symbols import join_name

# Quantity -> its columns. Several are replicates; for time, a date and a clock time.
Assignment = dict[str, list[Header]]

_REPLICATE = re.compile(r"(?:.*\b(?:rep|replicate|trial|repeat)\.? ?#?\w{1,2})", re.IGNORECASE)
_RUN = re.compile(
    r"\b(?:run|cycle|col|column|exp|test|bed|ph|port|tap|lag|vessel)(?![a-z])|=|^[\d.]+(?: |$)|"
    r"(?:^| )[\d.]+ ?(?:[cm]m|m?L/(?:min|h)|°C)$",
    re.IGNORECASE,
)


def with_role(headers: list[Header], *roles: str) -> list[Header]:
    """Columns that name the role, or else columns that have its kind of unit."""
    fitting = [header for header in headers if header.role in roles]
    return [header for header in fitting if header.named] or fitting


def component_of(header: Header, components: Sequence[str]) -> str | None:
    """The listed component that a header names."""
    words = (header.qualifier, header.label, split_unit(header.group)[0])
    bare = {re.sub(r" ?(?:\([IVX]+\)|\d?[+-])$", "", word).casefold() for word in words}
    named = bare | {word.casefold() for word in words}
    return next((name for name in components if name.casefold() in named), None)


def spread(quantity: str, found: list[Header], options: Options) -> list[Assignment]:
    """Several columns of one quantity are components, replicates, or separate runs."""
    listed: Assignment = {}
    for header in found:
        if component := component_of(header, options.components):
            listed.setdefault(join_name(quantity, component), []).append(header)
    if listed and all(len(each) == 1 for each in listed.values()):
        return [listed]
    names = [header.qualifier or split_unit(header.group)[0] for header in found]
    if len(found) == 1 or all(_REPLICATE.fullmatch(name) for name in names):
        return [{quantity: found}]
    distinct = len(set(names)) == len(names) and all(names)
    if distinct and not options.components and not any(map(_is_run_name, names)):
        return [{join_name(quantity, n): [h] for n, h in zip(names, found, strict=True)}]
    return [{quantity: [header]} for header in found]


def _is_run_name(name: str) -> bool:
    return bool(_RUN.search(name) or re.search(r"[\[\]]|^[cq]\d$", name, re.IGNORECASE))
