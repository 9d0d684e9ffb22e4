"""The tables that describe one system to the C runtime."""

import numpy as np

from eqmodels.solvers.discretisation.fields import elapsed
from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.integrators.native.costs import factoring_cost, pass_cost
from eqmodels.solvers.integrators.native.family import Family
from eqmodels.solvers.integrators.native.jacobians import Jacobians, Levels
from eqmodels.solvers.integrators.native.structures import CFamily, CMatrix, CSystem, CTerms
from eqmodels.solvers.integrators.native.sweeps import sweeps
from eqmodels.solvers.integrators.native.tapes import Tapes
from eqmodels.solvers.integrators.native.tiling import Tiling
from eqmodels.solvers.integrators.native.transfers import Packed, in_whole_packs


class Tables:
    """The `system` of system.h, and how its records relate to states.

    A record has its rows in the order of the tiles, with spare lanes that repeat the last node.
    Row i of a record is row `origins[i]` of a state, and row j of a state is row `places[j]` of a
    record. `packs` has one row of the state for each pack of unknowns.
    """

    def __init__(self, layout: Layout, lanes: int, tapes: Tapes) -> None:
        self._tiling = Tiling(layout, lanes)
        self._levels = Levels(self._tiling)
        families, n = self._tiling.families, layout.unknowns
        self._first_rows = np.cumsum([0, *(x.tiles * x.unknowns for x in families)])
        self._first_partials = np.cumsum([0, *(x.tiles * x.partials for x in families)])

        unknowns = np.concatenate([self._tiled(family, family.places) for family in families])
        observed = in_whole_packs(len(layout.observed_of), lanes)
        self.origins = np.concatenate([unknowns, n + unknowns, 2 * n + observed])
        self.places = np.unique(self.origins, return_index=True)[1]
        self.packs = unknowns[::lanes]

        self.system = self._system(layout, tapes, unknowns)
        self.pass_cost = pass_cost(self._tiling, self._levels)
        self.factoring_cost = factoring_cost(self._tiling, self._levels)
        del self._tiling, self._levels  # they are large, and the tables are kept for long

    def _system(self, layout: Layout, tapes: Tapes, unknowns: np.ndarray) -> CSystem:
        tiling, levels = self._tiling, self._levels
        families, lanes = tiling.families, tiling.lanes
        is_spare = self.places[self.origins] != np.arange(len(self.origins))
        repeats = np.flatnonzero(is_spare[: len(unknowns)] & np.isin(unknowns, levels.coupled))
        owners = layout.owners[self.packs]
        nodes, positions = self._positions()
        watched = [tiling.field_addresses(field) for field in layout.program.observed.values()]
        return CSystem(
            instructions=tapes.instructions,
            tape_starts=tapes.starts,
            literals=tapes.literals,
            registers=tapes.registers,
            families=[self._family(family) for family in families],
            family_count=len(families),
            stages=np.array(tiling.stages, int),
            stage_count=len(tiling.stages),
            **self._pieces(),
            coupling=[_matrix(levels.coupling)],
            sweeps=[sweeps(levels.coupling.pattern, lanes)],
            places=self.places[levels.coupled],
            repeats=np.column_stack([repeats, self.places[unknowns[repeats]]]),
            repeat_count=len(repeats),
            borders=levels.borders,
            border_count=len(levels.borders),
            nodes=nodes,
            node_count=len(nodes),
            positions=positions,
            part_slots=np.hstack([self._part_slots(family) for family in families]),
            observed_slots=np.concatenate(watched),
            owners=np.where(owners < 0, -1, self.places[owners] // lanes),
            positive=layout.positive[self.packs],
            shares=np.where(is_spare, 0.0, layout.error_shares()[self.origins]),
            slots=tiling.slots,
            partials=self._first_partials[-1],
            entries=levels.first_entries[-1],
            packs=len(self.packs),
            time_slot=families[0].slots_of[elapsed][0],
            constants=1 + len(layout.program.constants),
            observed=len(layout.observed_of),
            principal=layout.program.principal,
            record_rows=len(self.origins),
        )

    def _tiled(self, family: Family, by_node: np.ndarray) -> np.ndarray:
        """Values by slot and node, in the order of tiles. Spare lanes repeat the last node."""
        lanes = self._tiling.lanes
        nodes = in_whole_packs(family.nodes, lanes)
        return by_node[:, nodes].reshape(-1, family.tiles, lanes).swapaxes(0, 1).ravel()

    def _tile_starts(self, family: Family) -> np.ndarray:
        """The first slot of each tile, among those of all families."""
        return self._tiling.first_slots[family.number] + family.slots * np.arange(family.tiles)

    def _part_slots(self, family: Family) -> np.ndarray:
        slots = self._levels.part_slots[family.number]
        return (slots[:, None] + self._tile_starts(family)[:, None]).reshape(len(slots), -1)

    def _family(self, family: Family) -> CFamily:
        number, levels = family.number, self._levels
        return CFamily(
            matrix=[_matrix(levels.tiles[number])],
            **family.sparse_rows(),
            inputs=np.array(family.inputs, int),
            kept_partials=np.array(family.kept, int),
            tiles=family.tiles,
            slots=family.slots,
            partials=family.partials,
            first_slot=self._tiling.first_slots[number],
            first_partial=self._first_partials[number],
            first_monomial=levels.first_monomials[number],
            first_entry=levels.first_entries[number],
            first_row=self._first_rows[number],
        )

    def _positions(self) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates of all nodes, after where in the work vector each of them goes."""
        tiling, lanes = self._tiling, self._tiling.lanes
        addresses, positions = [np.empty(0, int)], [np.empty(0)]
        for axis, field in enumerate(tiling.layout.program.equations.nodes):
            family = tiling.family((axis,))
            packs = self._tile_starts(family)[:, None] + family.slots_of[field]
            addresses.append((packs[..., None] * lanes + np.arange(lanes)).ravel())
            nodes = tiling.layout.grids[axis].nodes.reshape(-1, family.nodes)
            positions.append(self._tiled(family, nodes))
        return np.concatenate(addresses), np.concatenate(positions)

    def _pieces(self) -> dict[str, np.ndarray]:
        """One `Piece` of system.h for each pack that a transfer gives, and their weights."""
        lanes = self._tiling.lanes
        pieces, weights, offsets = [np.empty((0, 4), int)], [np.empty(0)], [np.empty(0, int)]
        first_weights: dict[tuple[Packed, Family], int] = {}
        for transfer in self._tiling.transfers:
            matrix, source = transfer.packed, transfer.source
            if (matrix, source) not in first_weights:
                first_weights[matrix, source] = sum(map(len, offsets))
                weights.append(matrix.weights.ravel())
                tile, lane = np.divmod(matrix.nodes, lanes)
                offsets.append(tile * source.slots * lanes + lane)
            # Each of these is by pack of rows, and by slot.
            targets = self._tile_starts(transfer.target)[matrix.tiles, None] + transfer.target_slots
            sources = self._tile_starts(source)[matrix.origins, None] + transfer.source_slots
            own = np.empty((*targets.shape, 4), int)
            own[..., 0] = targets
            own[..., 1] = sources * lanes
            own[..., 2] = first_weights[matrix, source] + matrix.starts[:, None]
            own[..., 3] = matrix.counts[:, None]
            pieces.append(own.reshape(-1, 4))
        return {
            "pieces": np.concatenate(pieces),
            "piece_weights": np.concatenate(weights),
            "piece_offsets": np.concatenate(offsets),
        }


def _matrix(jacobians: Jacobians) -> CMatrix:
    pattern, chain = jacobians.pattern, jacobians.chain
    size = len(pattern.group_of)
    parts = [
        CTerms(
            coefficients=terms.coefficients,
            starts=np.searchsorted(terms.rows, np.arange(size + 1)),
            columns=terms.columns,
            monomials=terms.monomials,
            targets=pattern.places(terms.rows, terms.columns),
        )
        for terms in jacobians.parts
    ]
    return CMatrix(
        parts=parts,
        products=chain.products,
        first_product=chain.first_product,
        product_count=len(chain.products),
        size=size,
        runs=pattern.runs,
        panels=pattern.panels,
        groups=pattern.groups,
        group_of=pattern.group_of,
        panel_ends=np.repeat(pattern.panels[1:], np.diff(pattern.panels)),
        lower_runs=pattern.lower_runs,
        upper_runs=pattern.upper_runs,
        row_starts=pattern.row_starts,
        upper_starts=pattern.upper_starts,
        eliminated=pattern.eliminated,
    )
