"""A program as stages on tiles, in which neighbouring nodes of a bed lie side by side."""

import numpy as np
import sympy

from eqmodels.solvers.discretisation.fields import Domain, elapsed
from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.discretisation.program import Kernel, Operation, Use
from eqmodels.solvers.integrators.native.chain import Chain, Terms
from eqmodels.solvers.integrators.native.family import DIFFERENTIATED, TRANSFER, Family, Stage
from eqmodels.solvers.integrators.native.transfers import Transfer, packed


class Tiling:
    """The families, the stages, and each slot's derivatives within its tile.

    These are by the tile's unknowns, and by the results of the `live` transfers, which are those
    that carry a dependence on unknowns.
    """

    def __init__(self, layout: Layout, lanes: int) -> None:
        self.layout, self.lanes = layout, lanes
        program = layout.program
        self._domains = program.fields.domains
        axes = [None, *self._bed_axes()]
        self.families = [Family(layout, axis, number, lanes) for number, axis in enumerate(axes)]
        for block in program.blocks:
            self.family(block.domain).add_unknowns(block.unknowns, block.domain)
        for family in self.families:
            family.new_slots(1)  # it stays zero, for the parts that a row lacks
        for field in (elapsed, *program.equations.nodes):
            self.family(self._domains[field]).add_field(field)
        self.stages: list[Stage] = []
        self.transfers: list[Transfer] = []
        # What enters Newton's matrix, in order: local derivatives, and transfers.
        self._links: list[tuple[Family, Terms] | Transfer] = []
        self._pieces = 0
        for number, stage in enumerate(program.stages):
            if isinstance(stage, Kernel):
                self._add_kernel(number, stage)
            else:
                self._add_operation(stage)
        sizes = [family.tiles * family.slots for family in self.families]
        *self.first_slots, self.slots = np.cumsum([0, *sizes]).tolist()
        self.chains = [Chain(family.slots, 1 + len(family.kept)) for family in self.families]
        self.live: list[Transfer] = []
        self._differentiate()

    def _bed_axes(self) -> list[int]:
        """The axes that get lanes: those without curvature that are outermost in every field."""
        inner: set[int] = set()
        for domain in self._domains.values():
            inner.update(domain[1:])
        straight = [axis for axis, grid in enumerate(self.layout.grids) if grid.curvature is None]
        return [axis for axis in straight if axis not in inner]

    def family(self, domain: Domain) -> Family:
        """The family that holds the fields over a domain."""
        for family in self.families:
            if (family.axis,) == domain[:1]:
                return family
        return self.families[0]

    def addresses(self, family: Family, slots: np.ndarray) -> np.ndarray:
        """Where these slots' values are in the work vector, by slot and node."""
        tile, lane = np.divmod(np.arange(family.nodes), self.lanes)
        packs = self.first_slots[family.number] + tile * family.slots + slots[:, None]
        return packs * self.lanes + lane

    def field_addresses(self, field: sympy.Symbol) -> np.ndarray:
        """Where a field's values are in the work vector, in the order of its nodes."""
        family = self.family(self._domains[field])
        return self.addresses(family, family.slots_of[field]).T.ravel()

    def _add_kernel(self, number: int, kernel: Kernel) -> None:
        family, columns = self.family(kernel.domain), []
        inner = family.inner(kernel.domain)
        for field in kernel.inputs:
            home = self.family(self._domains[field])
            slots = home.slots_of[field]
            if family.axis is not None and home is not family:
                # A value without a place along the bed is first copied to every node of it.
                spread = packed(self.layout.grids[family.axis], None, self.lanes)
                copies = family.new_slots(len(slots))
                self._add_transfer(Transfer(spread, home, slots, family, copies), kernel.use)
                slots = copies
            columns.append(self.layout.spread(slots, family.inner(self._domains[field]), inner))
        inputs = np.array(columns, int).reshape(len(columns), self.layout.count(inner)).T
        self._add_local(family, *family.add_kernel(number, kernel, inputs))

    def _add_operation(self, operation: Operation) -> None:
        output, operand = operation.output, operation.operand
        applied = self.layout.program.fields.applied[output]
        source, target = (self.family(self._domains[x]) for x in (operand, output))
        if applied.axis in (source.axis, target.axis):
            matrix = packed(self.layout.grids[applied.axis], applied.stencil, self.lanes)
            sources, targets = source.slots_of[operand], target.add_field(output)
            self._add_transfer(Transfer(matrix, source, sources, target, targets), operation.use)
        else:
            within = self.layout.matrix(operation, source.inner(self._domains[operand]))
            self._add_local(source, *source.add_operator(output, operand, within, operation.use))

    def _add_local(self, family: Family, stage: Stage, terms: Terms) -> None:
        self.stages.append(stage)
        if stage.use & DIFFERENTIATED:
            self._links.append((family, terms))

    def _add_transfer(self, transfer: Transfer, use: Use) -> None:
        count = len(transfer.packed.tiles) * len(transfer.target_slots)
        self.stages.append(Stage(TRANSFER, use, transfer.target.number, self._pieces, count))
        self.transfers.append(transfer)
        self._pieces += count
        if use & DIFFERENTIATED:
            self._links.append(transfer)

    def _differentiate(self) -> None:
        """Apply the chain rule within each tile. What a transfer gives is a new leaf there."""
        for family, chain in zip(self.families, self.chains, strict=True):
            chain.add_leaves(np.arange(family.unknowns), np.arange(family.unknowns))
        for link in self._links:
            if not isinstance(link, Transfer):
                family, terms = link
                self.chains[family.number].add(terms)
            elif self.chains[link.source.number].varies(link.source_slots).any():
                self.chains[link.target.number].add_leaves(link.target_slots, link.target_slots)
                self.live.append(link)

    def part_slots(self, family: Family) -> np.ndarray:
        """For each part (see system.h) of each row of a tile, its slot."""
        program, zero = self.layout.program, family.unknowns
        rows = self.layout.row_of[family.places[:, 0]]
        slots = np.full((4, family.unknowns), zero)
        for number in np.unique(rows):
            owner = program.equations.rows[number].owner
            fields = program.stored[number], program.start[number], owner, program.change[number]
            for part, field in enumerate(fields):
                if field is not None:
                    slots[part, rows == number] = family.slots_of[field]
        return slots
