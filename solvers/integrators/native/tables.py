"""The tables that describe one system to the compiled integrator."""

import numpy as np

from eqmodels.solvers.discretisation.fields import elapsed
from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.integrators.native.family import Family
from eqmodels.solvers.integrators.native.jacobians import Jacobians, Levels
from eqmodels.solvers.integrators.native.structures import CFamily, CMatrix, CSystem, CTerms
from eqmodels.solvers.integrators.native.tapes import Tapes
from eqmodels.solvers.integrators.native.tiling import Tiling


class Tables:
    """The `system`, and how its records relate to states.

    Row i of a record is row `origins[i]` of a state, and row j of a state is row `places[j]` of a
    record. The costs are in the units of `Control.work`.
    """

    def __init__(self, layout: Layout, lanes: int, tapes: Tapes) -> None:
        self._tiling = tiling = Tiling(layout, lanes)
        self._levels = levels = Levels(tiling)
        families, n = tiling.families, layout.unknowns
        unknowns = np.concatenate([self._tiled(x, x.places) for x in families])
        observed = np.arange(-(-len(layout.observed_of) // lanes) * lanes)
        observed = 2 * n + np.minimum(observed, len(layout.observed_of) - 1)
        self.origins = np.concatenate([unknowns, n + unknowns, observed])
        self.places = np.unique(self.origins, return_index=True)[1]
        self.packs = unknowns[::lanes]  # a row of the state for each pack of unknowns
        is_first = self.places[self.origins] == np.arange(len(self.origins))
        coupled = self.places[levels.coupled]
        repeats = np.flatnonzero(~is_first[: len(unknowns)] & np.isin(unknowns, levels.coupled))
        self._first_rows = np.cumsum([0, *(x.tiles * x.unknowns for x in families)])
        self._first_partials = np.cumsum([0, *(x.tiles * x.partials for x in families)])
        owners = layout.owners[self.packs]
        nodes, positions = self._positions()
        watched = [tiling.field_addresses(field) for field in layout.program.observed.values()]
        self.system = CSystem(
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
            places=coupled,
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
            shares=layout.error_shares()[self.origins] * is_first,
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
        self.pass_cost, self.factoring_cost = self._costs()
        del self._tiling, self._levels

    def _tiled(self, family: Family, by_node: np.ndarray) -> np.ndarray:
        """Values by slot and node, in the order of tiles. Spare lanes repeat the last node."""
        lanes = self._tiling.lanes
        nodes = np.minimum(np.arange(family.tiles * lanes), family.nodes - 1)
        return by_node[:, nodes].reshape(-1, family.tiles, lanes).swapaxes(0, 1).ravel()

    def _tile_starts(self, family: Family) -> np.ndarray:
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
        lanes, known = self._tiling.lanes, {}
        pieces, weights, offsets = [np.empty((0, 4), int)], [np.empty(0)], [np.empty(0, int)]
        for transfer in self._tiling.transfers:
            matrix, source = transfer.packed, transfer.source
            if (matrix, source) not in known:
                known[matrix, source] = sum(map(len, offsets))
                weights.append(matrix.weights.ravel())
                offsets.append(matrix.nodes // lanes * source.slots * lanes + matrix.nodes % lanes)
            own = np.empty((len(matrix.tiles), len(transfer.target_slots), 4), int)
            own[..., 0] = self._tile_starts(transfer.target)[matrix.tiles, None]
            own[..., 0] += transfer.target_slots
            own[..., 1] = self._tile_starts(source)[matrix.origins, None] + transfer.source_slots
            own[..., 1] *= lanes
            own[..., 2] = known[matrix, source] + matrix.starts[:, None]
            own[..., 3] = matrix.counts[:, None]
            pieces.append(own.reshape(-1, 4))
        self._transferred = int(sum(own[:, 3].sum() for own in pieces))
        return {
            "pieces": np.concatenate(pieces),
            "piece_weights": np.concatenate(weights),
            "piece_offsets": np.concatenate(offsets),
        }

    def _costs(self) -> tuple[float, float]:
        """Of one pass of Newton's method, and of one factoring."""
        tiling, coupling = self._tiling, self._levels.coupling
        one_pass = 500.0 + self._transferred + 30 * len(self._levels.coupled)
        one_pass += 2 * coupling.pattern.entries
        factoring = coupling.pattern.multiplications + 8.0 * coupling.pattern.entries
        factoring += 2 * sum(len(terms.rows) for terms in coupling.parts)
        for family, tile in zip(tiling.families, self._levels.tiles, strict=True):
            terms = sum(len(part.rows) for part in tile.parts)
            packs = family.tiles * tiling.lanes / 4
            one_pass += packs * (4 * family.slots + 1.5 * tile.pattern.entries + family.cost / 4)
            factoring += packs * (tile.pattern.multiplications / 2 + 3 * terms + family.cost / 4)
        return one_pass, factoring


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
    shared = "runs panels groups group_of lower_runs upper_runs row_starts upper_starts eliminated"
    return CMatrix(
        parts=parts,
        products=chain.products,
        first_product=chain.first_product,
        product_count=len(chain.products),
        size=size,
        **{name: getattr(pattern, name) for name in shared.split()},
    )
