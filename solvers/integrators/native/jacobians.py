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
    """Those of each part of the rows, the monomials that they need, and the factors' pattern."""

    parts: list[Terms]
    chain: Chain
    pattern: FactorPattern

    @property
    def monomials(self) -> int:
        """How many there are."""
        return self.chain.first_product + len(self.chain.products)


def _pattern(groups: np.ndarray, parts: list[Terms], eliminated: int) -> FactorPattern:
    every = joined(parts)
    return FactorPattern(groups, every.rows, every.columns, eliminated)


class Levels:
    """`tiles` has a matrix for each family. What it leaves, at each node, is in `coupling`."""

    def __init__(self, tiling: Tiling) -> None:
        self._tiling, families, lanes = tiling, tiling.families, tiling.lanes
        self.part_slots = [tiling.part_slots(family) for family in families]
        self._terms = [
            [chain.of(slots) for slots in parts]
            for chain, parts in zip(tiling.chains, self.part_slots, strict=True)
        ]
        self.tiles = [self._within(family) for family in families]
        pairs = list(zip(families, self.tiles, strict=True))
        self.first_monomials = np.cumsum([0, *(x.tiles * own.monomials for x, own in pairs)])
        self.first_entries = np.cumsum([0, *(x.tiles * own.pattern.entries for x, own in pairs)])
        # The coupling unknowns keep the order that they have in the layout.
        left = [x.places[own.pattern.eliminated :].ravel() for x, own in pairs]
        self.coupled = np.sort(np.concatenate(left))
        self._numbers = np.full(tiling.layout.unknowns, -1)
        self._numbers[self.coupled] = np.arange(len(self.coupled))
        self._chain = Chain(tiling.slots * lanes, self.first_monomials[-1] * lanes)
        self.coupling, self.borders = self._between()

    def _within(self, family: Family) -> Jacobians:
        parts, size = self._terms[family.number], family.unknowns
        chain = self._tiling.chains[family.number]
        # A single node gains nothing from lanes, and is factored as plain numbers.
        reach = [np.array([size if family.nodes > 1 else 0])]
        reach += [part.rows[part.columns >= size] for part in parts]
        reach += [chain.of(x.source_slots).columns for x in self._tiling.live if x.source is family]
        first_remote = np.concatenate(reach).min()
        eliminated = max(start for start in (*family.blocks, size) if start <= first_remote)
        groups = [*(x for x in family.groups if x < eliminated), *range(eliminated, size + 1)]
        direct = [part.where(part.columns < size) for part in parts]
        return Jacobians(direct, chain, _pattern(np.array(groups), direct, eliminated))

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

    def _between(self) -> tuple[Jacobians, np.ndarray]:
        """The coupling matrix, and the pairs of places by which the tiles' complements enter it."""
        families, lanes = self._tiling.families, self._tiling.lanes
        numbers = [self._numbers[family.places] for family in families]
        for family, own in zip(families, numbers, strict=True):
            slots = self._tiling.addresses(family, np.arange(family.unknowns))
            self._chain.add_leaves(slots[own >= 0], own[own >= 0])
        for transfer in self._tiling.live:
            self._follow(transfer)
        parts = []
        for terms in zip(*self._terms, strict=True):
            remote = [
                self._at_every_node(family, x.where(x.columns >= family.unknowns), own)
                for family, x, own in zip(families, terms, numbers, strict=True)
            ]
            parts.append(self._chain.expanded(joined(remote)))
        left, starts = [], []
        for family, tile, own in zip(families, self.tiles, numbers, strict=True):
            rows, columns, places = tile.pattern.complement()
            number, lane = np.divmod(np.arange(family.nodes), lanes)
            first = self.first_entries[family.number] + number * tile.pattern.entries
            sources = ((first + places[:, None]) * lanes + lane).T.ravel()
            left.append(Terms(own[rows].T.ravel(), own[columns].T.ravel(), sources, sources))
            starts.append(own[family.groups].ravel())
        complement, size = joined(left), len(self.coupled)
        groups = np.unique(np.concatenate([*starts, [size]]))
        pattern = _pattern(groups[groups >= 0], [*parts, complement], size)
        targets = pattern.places(complement.rows, complement.columns)
        borders = np.column_stack([complement.monomials, targets])
        return Jacobians(parts, self._chain, pattern), borders
