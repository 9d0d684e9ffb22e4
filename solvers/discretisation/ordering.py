"""The order in which unknowns are eliminated, so that the factors fill in little."""

from dataclasses import dataclass

import sympy

from eqmodels.solvers.discretisation.equations import Equations, Row
from eqmodels.solvers.discretisation.fields import Domain


@dataclass(frozen=True)
class Block:
    """Unknowns and as many rows, by number. At each node, these rows may be exchanged to pivot."""

    domain: Domain
    unknowns: list[int]
    rows: list[int]


def blocks(equations: Equations) -> list[Block]:
    """Particles before the bed; and solutes one by one, where they do not act on each other."""
    domains = sorted({row.domain for row in equations.rows}, key=lambda d: (-len(d), d))
    found: list[Block] = []
    for domain in domains:
        for block in _local_first(equations, domain):
            found += _independent(equations, block, found)
    return found


def _terms(row: Row) -> sympy.Tuple:
    return sympy.Tuple(row.change, row.stored or 0, row.start or 0)


def _local_first(equations: Equations, domain: Domain) -> list[Block]:
    """The unknowns and rows over a domain: first those local to a node, if they can be."""
    unknowns, domains = list(equations.unknowns), equations.fields.domains
    columns = [i for i, field in enumerate(unknowns) if domains[field] == domain]
    rows = [i for i, row in enumerate(equations.rows) if row.domain == domain]
    reached = {i: _reached(equations, equations.rows[i]) for i in rows}
    spread = set().union(*reached.values())
    local_columns = [i for i in columns if unknowns[i] not in spread]
    local_rows = [i for i in rows if not reached[i]]
    # A row and the unknown that it carries must be in one block.
    stray = any(
        (i in local_rows) == (equations.rows[i].owner in spread)
        for i in rows
        if equations.rows[i].owner is not None
    )
    if stray or len(local_columns) != len(local_rows) or len(local_rows) in (0, len(rows)):
        return [Block(domain, columns, rows)]
    others = [i for i in columns if i not in local_columns], [i for i in rows if reached[i]]
    return [Block(domain, local_columns, local_rows), Block(domain, *others)]


def _reached(equations: Equations, row: Row) -> set[sympy.Symbol]:
    """The unknowns that a row takes from other nodes of its own domain."""
    fields = equations.fields

    def reached(expression: sympy.Basic, is_remote: bool) -> set[sympy.Symbol]:
        found = set()
        for x in fields.within(expression):
            if applied := fields.applied.get(x):
                found |= reached(applied.operand, is_remote or applied.axis in row.domain)
            elif is_remote:
                found.add(x)
        return found

    return reached(sympy.Tuple(row.change, row.stored or 0), False) & equations.unknowns.keys()


def _independent(equations: Equations, block: Block, earlier: list[Block]) -> list[Block]:
    """The parts of a block that nothing links, once the earlier blocks are eliminated."""
    numbers = {field: i for i, field in enumerate(equations.unknowns)}
    eliminated = {i for each in (*earlier, block) for i in each.unknowns}

    def used_by(row: int) -> set[int]:
        fields = equations.fields.sources(_terms(equations.rows[row])) & numbers.keys()
        return {numbers[field] for field in fields} & eliminated

    used = {row: used_by(row) for row in block.rows}
    links = [set(each.unknowns).union(*map(used_by, each.rows)) for each in earlier]
    clusters: list[set[int]] = []
    for link in (*links, *used.values()):
        clusters = [
            *(cluster for cluster in clusters if not cluster & link),
            link.union(*(cluster for cluster in clusters if cluster & link)),
        ]
    parts = [
        Block(
            block.domain,
            [i for i in block.unknowns if i in cluster],
            [row for row in block.rows if used[row] & cluster],
        )
        for cluster in clusters
        if cluster & set(block.unknowns)
    ]
    is_square = all(len(part.rows) == len(part.unknowns) for part in parts)
    is_whole = sum(len(part.rows) for part in parts) == len(block.rows)
    return parts if is_square and is_whole else [block]
