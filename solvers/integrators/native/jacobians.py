"""The Newton matrix in two levels: one within each tile, and one that couples the tiles."""

from dataclasses import dataclass

import numpy as np

from eqmodels.solvers.integrators.native.chain import ONE, Chain, Terms, joined
from eqmodels.solvers.integrators.native.family import Family
from eqmodels.solvers.integrators.native.fill import FactorPattern
from eqmodels.solvers.integrators.native.tiling import Tiling
from eqmodels.solvers.integrators.native.transfers import Transfer


@dataclass(frozen=True)
class Jacobians:
    """One level: the terms of each part of the rows, their monomials, and the factors' pattern."""

    parts: list[Terms]
    chain: Chain
    pattern: FactorPattern

    @property
    def monomials(self) -> int:
        """The number of monomials, products included."""
        return self.chain.first_product + len(self.chain.products)


def _pattern(groups: np.ndarray, parts: list[Terms], eliminated: int) -> FactorPattern:
    every = joined(parts)
    return FactorPattern(groups, every.rows, every.columns, eliminated)


class Levels:
    """`tiles` has a matrix for each family. What it leaves, at each node, is in `coupling`.

    `coupled` are the layout's places of the coupling matrix's unknowns. Each row of `borders` is
    an entry that a tile's elimination leaves, and its place in the coupling matrix.
    """

    def __init__(self, tiling: Tiling) -> None:
        self._tiling = tiling
        self.part_slots = [tiling.part_slots(family) for family in tiling.families]
        self._terms: list[list[Terms]] = []  # by family and part
        for chain, slots_by_part in zip(tiling.chains, self.part_slots, strict=True):
            self._terms.append([chain.of(slots) for slots in slots_by_part])
        self.tiles = [self._within(family) for family in tiling.families]

        self.first_monomials, self.first_entries, left = [0], [0], []
        for family, tile in zip(tiling.families, self.tiles, strict=True):
            self.first_monomials.append(self.first_monomials[-1] + family.tiles * tile.monomials)
            self.first_entries.append(self.first_entries[-1] + family.tiles * tile.pattern.entries)
            left.append(family.places[tile.pattern.eliminated :].ravel())

        # The coupling unknowns keep the order that they have in the layout.
        self.coupled = np.sort(np.concatenate(left))
        numbers = np.full(tiling.layout.unknowns, -1)
        numbers[self.coupled] = np.arange(len(self.coupled))
        self._numbers = [numbers[family.places] for family in tiling.families]  # by slot and node
        self._chain = Chain(tiling.slots * tiling.lanes, self.first_monomials[-1] * tiling.lanes)
        self.coupling, self.borders = self._between()

    def _first_coupled(self, family: Family) -> int:
        """The first unknown of a tile that reads another node, or that another node reads."""
        if family.nodes == 1:
            return 0  # it gains nothing from lanes, and is factored as plain numbers
        coupled = [np.array([family.unknowns])]
        for part in self._terms[family.number]:
            coupled.append(part.rows[part.columns >= family.unknowns])
        for transfer in self._tiling.live:
            if transfer.source is family:
                coupled.append(self._tiling.chains[family.number].of(transfer.source_slots).columns)
        return np.concatenate(coupled).min()

    def _within(self, family: Family) -> Jacobians:
        """A tile's own matrix. The whole blocks before its first coupled unknown are eliminated."""
        size, first_coupled = family.unknowns, self._first_coupled(family)
        eliminated = max(start for start in (*family.blocks, size) if start <= first_coupled)
        groups = [start for start in family.groups if start < eliminated]
        groups += range(eliminated, size + 1)
        direct = [part.where(part.columns < size) for part in self._terms[family.number]]
        pattern = _pattern(np.array(groups), direct, eliminated)
        return Jacobians(direct, self._tiling.chains[family.number], pattern)

    def _at_every_node(self, family: Family, terms: Terms, rows: np.ndarray) -> Terms:
        """Terms of a tile as terms of the whole. `rows` numbers their rows at each node."""
        lanes = self._tiling.lanes
        tile, lane = np.divmod(np.arange(family.nodes), lanes)
        first = self.first_monomials[family.number] + tile * self.tiles[family.number].monomials
        own = terms.monomials[:, None]
        return Terms(
            rows[terms.rows].ravel(),
            self._tiling.addresses(family, terms.columns).ravel(),
            terms.coefficients.repeat(family.nodes),
            np.where(own == ONE, ONE, (first + own) * lanes + lane).ravel(),
        )

    def _follow(self, transfer: Transfer) -> None:
        """Carry the derivatives by coupling unknowns through a transfer."""
        sources = self._tiling.addresses(transfer.source, transfer.source_slots)
        if not self._chain.varies(sources).any():
            terms = self._tiling.chains[transfer.source.number].of(transfer.source_slots)
            self._chain.add(self._at_every_node(transfer.source, terms, sources))
        matrix = transfer.packed.matrix
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        targets = self._tiling.addresses(transfer.target, transfer.target_slots)[:, rows].ravel()
        coefficients = np.tile(matrix.data, len(sources))
        columns = sources[:, matrix.indices].ravel()
        self._chain.add(Terms(targets, columns, coefficients, np.full(len(targets), ONE)))

    def _remote_parts(self) -> list[Terms]:
        """For each part of the rows, its derivatives by way of transfers."""
        families = self._tiling.families
        for family, numbers in zip(families, self._numbers, strict=True):
            slots = self._tiling.addresses(family, np.arange(family.unknowns))
            self._chain.add_leaves(slots[numbers >= 0], numbers[numbers >= 0])
        for transfer in self._tiling.live:
            self._follow(transfer)
        parts = []
        for by_family in zip(*self._terms, strict=True):
            remote = []
            for family, terms in zip(families, by_family, strict=True):
                by_transfers = terms.where(terms.columns >= family.unknowns)
                numbers = self._numbers[family.number]
                remote.append(self._at_every_node(family, by_transfers, numbers))
            parts.append(self._chain.expanded(joined(remote)))
        return parts

    def _complement(self, family: Family) -> Terms:
        """What elimination leaves at each node. Its `monomials` are places in the factors."""
        pattern, numbers = self.tiles[family.number].pattern, self._numbers[family.number]
        rows, columns, places = pattern.complement()
        tile, lane = np.divmod(np.arange(family.nodes), self._tiling.lanes)
        first = self.first_entries[family.number] + tile * pattern.entries
        sources = ((first + places[:, None]) * self._tiling.lanes + lane).T.ravel()
        ones = np.ones(len(sources))
        return Terms(numbers[rows].T.ravel(), numbers[columns].T.ravel(), ones, sources)

    def _between(self) -> tuple[Jacobians, np.ndarray]:
        """The coupling matrix, and the borders."""
        families, size = self._tiling.families, len(self.coupled)
        parts = self._remote_parts()
        complement = joined([self._complement(family) for family in families])
        starts = [self._numbers[family.number][family.groups].ravel() for family in families]
        groups = np.unique(np.concatenate([*starts, [size]]))
        pattern = _pattern(groups[groups >= 0], [*parts, complement], size)
        targets = pattern.places(complement.rows, complement.columns)
        borders = np.column_stack([complement.monomials, targets])
        return Jacobians(parts, self._chain, pattern), borders
