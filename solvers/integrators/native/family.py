"""The fields along one bed, as they are at a single node of it."""

from typing import NamedTuple

import numpy as np
import sympy

from eqmodels.solvers.discretisation.fields import Domain
from eqmodels.solvers.discretisation.grids import Matrix
from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.discretisation.program import Kernel, Use
from eqmodels.solvers.integrators.native.chain import ONE, Terms

OPERATOR, TRANSFER = -1, -2
DIFFERENTIATED = Use.RATES | Use.START


class Stage(NamedTuple):
    """As in system.h."""

    kernel: int
    use: int
    family: int
    first: int
    size: int
    nodes: int = 0
    input_count: int = 0
    inputs: int = 0
    partials: int = 0
    first_kept: int = 0


class Family:
    """The slots of one tile, and how each depends on earlier ones there.

    The `axis` is None for the fields along no bed. A field has a slot for each node of its other
    axes. The unknowns come first, in their order, and then a slot that stays zero.
    """

    def __init__(self, layout: Layout, axis: int | None, number: int, lanes: int) -> None:
        self._layout, self.axis, self.number = layout, axis, number
        self.nodes = 1 if axis is None else layout.grids[axis].size
        self.tiles = -(-self.nodes // lanes)
        self.slots_of: dict[sympy.Symbol, np.ndarray] = {}
        self.unknowns = self.slots = self.partials = 0
        self.cost = 0  # of the kernels that give the rates
        self.groups: list[int] = []  # where the rows that may be exchanged begin
        self.blocks: list[int] = []
        self.places = np.empty((0, self.nodes), int)  # of each unknown's nodes in the layout
        self.inputs: list[int] = []
        self.kept: list[int] = []  # the partials that derivatives by unknowns need
        self._rows: list[tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray]] = []

    def inner(self, domain: Domain) -> Domain:
        """The axes other than the family's own."""
        return tuple(axis for axis in domain if axis != self.axis)

    def add_unknowns(self, numbers: list[int], domain: Domain) -> None:
        """One block. All must be added before any other slot."""
        layout, count = self._layout, self._layout.count(self.inner(domain))
        fields = list(layout.program.equations.unknowns)
        firsts = self.slots + len(numbers) * np.arange(count)
        for place, number in enumerate(numbers):
            self.slots_of[fields[number]] = firsts + place
        places = np.array([layout.unknown_at[number] for number in numbers])
        by_slot = places.reshape(len(numbers), self.nodes, count).T.swapaxes(1, 2)
        self.places = np.vstack([self.places, by_slot.reshape(-1, self.nodes)])
        self.blocks.append(self.slots)
        self.groups += firsts.tolist()
        self.unknowns = self.slots = self.slots + len(numbers) * count

    def new_slots(self, count: int) -> np.ndarray:
        """So many further ones."""
        self.slots += count
        return np.arange(self.slots - count, self.slots)

    def add_field(self, field: sympy.Symbol) -> np.ndarray:
        """Its slots."""
        domain = self.inner(self._layout.program.fields.domains[field])
        self.slots_of[field] = self.new_slots(self._layout.count(domain))
        return self.slots_of[field]

    def add_operator(
        self, output: sympy.Symbol, operand: sympy.Symbol, matrix: Matrix, use: Use
    ) -> tuple[Stage, Terms]:
        """The stage, and the derivatives of its slots by earlier ones."""
        slots, columns = self.add_field(output), self.slots_of[operand][matrix.indices]
        counts = np.diff(matrix.indptr)
        self._rows.append((slots[0], counts, counts, columns, matrix.data))
        terms = Terms(np.repeat(slots, counts), columns, matrix.data, np.full(len(columns), ONE))
        width = matrix.shape[1] if counts.min() == matrix.shape[1] else 0
        return Stage(OPERATOR, use, self.number, slots[0], len(slots), width), terms

    def add_kernel(self, number: int, kernel: Kernel, inputs: np.ndarray) -> tuple[Stage, Terms]:
        """The same for a kernel, whose `inputs` are slots by node and argument."""
        (nodes, fields), first = inputs.shape, self.slots
        for output in kernel.outputs:
            self.add_field(output)
        outputs, arguments, varies = kernel.partial_pattern
        counts = np.bincount(outputs, minlength=len(kernel.outputs))
        splits = np.bincount(outputs[arguments < fields], minlength=len(kernel.outputs))
        # The partials come output by output, then node by node.
        order = np.argsort(np.tile(outputs, nodes), kind="stable")
        node, entry = np.divmod(order, max(1, len(outputs)))
        is_field = arguments[entry] < fields
        columns = arguments[entry] - fields
        columns[is_field] = inputs[node[is_field], arguments[entry[is_field]]]
        zeros = np.zeros(len(order))
        self._rows.append((first, counts.repeat(nodes), splits.repeat(nodes), columns, zeros))
        used = np.flatnonzero(is_field & bool(kernel.use & DIFFERENTIATED))
        rows = first + outputs[entry[used]] * nodes + node[used]
        # One monomial serves all nodes at which a partial is the same.
        kinds = entry[used] * nodes + node[used] * varies[entry[used]]
        _, kept, numbers = np.unique(kinds, return_index=True, return_inverse=True)
        monomials = ONE + 1 + len(self.kept) + numbers
        places = fields, len(self.inputs), self.partials, len(self.kept)
        stage = Stage(number, kernel.use, self.number, first, self.slots - first, nodes, *places)
        self.kept += (self.partials + used[kept]).tolist()
        self.inputs += inputs.ravel().tolist()
        self.partials += len(order)
        self.cost += nodes * kernel.cost * (Use.RATES in kernel.use)
        return stage, Terms(rows, columns[used], np.ones(len(used)), monomials)

    def sparse_rows(self) -> dict[str, np.ndarray]:
        """The rows of all slots, as in system.h."""
        counts, splits = np.zeros((2, self.slots), int)
        for first, own_counts, own_splits, _, _ in self._rows:
            counts[first:][: len(own_counts)] = own_counts
            splits[first:][: len(own_counts)] = own_splits
        starts = np.append(0, np.cumsum(counts))
        return {
            "starts": starts,
            "splits": starts[:-1] + splits,
            "columns": np.concatenate([np.empty(0, int), *(row[3] for row in self._rows)]),
            "coefficients": np.concatenate([np.empty(0), *(row[4] for row in self._rows)]),
        }
