"""The fields along one bed, as they are at a single node of it."""

from typing import NamedTuple

import numpy as np
import sympy

from eqmodels.solvers.discretisation.fields import Domain
from eqmodels.solvers.discretisation.grids import Matrix
from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.discretisation.program import Kernel, Use
from eqmodels.solvers.integrators.native.chain import ONE, Terms

OPERATOR, TRANSFER = -1, -2  # in place of a kernel's number
DIFFERENTIATED = Use.RATES | Use.START  # the stages that enter Newton's matrix


class Stage(NamedTuple):
    """One step of an evaluation. system.h explains the members."""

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


class _Rows(NamedTuple):
    """How the slots of one stage depend on earlier ones, as sparse rows."""

    first_slot: int
    lengths: np.ndarray
    field_counts: np.ndarray  # the entries of each row whose columns are slots, not constants
    columns: np.ndarray
    coefficients: np.ndarray


class Family:
    """The slots of one tile, and how each depends on earlier ones there.

    The `axis` is None for the fields along no bed. A field has a slot for each node of its other
    axes. The unknowns come first, in their order, and then a slot that stays zero.
    """

    def __init__(self, layout: Layout, axis: int | None, number: int, lanes: int) -> None:
        self._layout, self.axis, self.number = layout, axis, number
        self.nodes = 1 if axis is None else layout.grids[axis].size
        self.tiles = (self.nodes + lanes - 1) // lanes
        self.slots_of: dict[sympy.Symbol, np.ndarray] = {}
        self.unknowns = self.slots = self.partials = 0  # how many one tile has
        self.cost = 0  # of the kernels that give the rates
        self.groups: list[int] = []  # where the rows that may be exchanged begin
        self.blocks: list[int] = []  # where each of the program's blocks begins
        self.places = np.empty((0, self.nodes), int)  # in the layout, by unknown's slot and node
        self.inputs: list[int] = []  # the slots that the kernels read
        self.kept: list[int] = []  # the partials that derivatives by unknowns need
        self._rows: list[_Rows] = []

    def inner(self, domain: Domain) -> Domain:
        """The axes of a domain other than the family's own."""
        return tuple(axis for axis in domain if axis != self.axis)

    def add_unknowns(self, numbers: list[int], domain: Domain) -> None:
        """Add one block of unknowns, node by node. All must be added before any other slot."""
        layout = self._layout
        inner_nodes = layout.count(self.inner(domain))
        fields = list(layout.program.equations.unknowns)
        firsts = self.slots + len(numbers) * np.arange(inner_nodes)
        for place, number in enumerate(numbers):
            self.slots_of[fields[number]] = firsts + place
        places = np.array([layout.unknown_at[number] for number in numbers])
        places = places.reshape(len(numbers), self.nodes, inner_nodes)
        by_slot = places.transpose(2, 0, 1).reshape(-1, self.nodes)
        self.places = np.vstack([self.places, by_slot])
        self.blocks.append(self.slots)
        self.groups += firsts.tolist()
        self.slots += len(numbers) * inner_nodes
        self.unknowns = self.slots

    def new_slots(self, count: int) -> np.ndarray:
        """Add `count` slots at the end of the tile, and give their numbers."""
        self.slots += count
        return np.arange(self.slots - count, self.slots)

    def add_field(self, field: sympy.Symbol) -> np.ndarray:
        """Add a slot for each of a field's inner nodes, and give their numbers."""
        domain = self.inner(self._layout.program.fields.domains[field])
        self.slots_of[field] = self.new_slots(self._layout.count(domain))
        return self.slots_of[field]

    def add_operator(
        self, output: sympy.Symbol, operand: sympy.Symbol, matrix: Matrix, use: Use
    ) -> tuple[Stage, Terms]:
        """Add a matrix times a field. Gives the stage, and its derivatives by earlier slots."""
        slots = self.add_field(output)
        columns = self.slots_of[operand][matrix.indices]
        lengths = np.diff(matrix.indptr)
        self._rows.append(_Rows(slots[0], lengths, lengths, columns, matrix.data))
        terms = Terms(np.repeat(slots, lengths), columns, matrix.data, np.full(len(columns), ONE))
        dense_width = matrix.shape[1] if lengths.min() == matrix.shape[1] else 0
        return Stage(OPERATOR, use, self.number, slots[0], len(slots), dense_width), terms

    def add_kernel(self, number: int, kernel: Kernel, inputs: np.ndarray) -> tuple[Stage, Terms]:
        """Add a kernel that reads the slots `inputs`, by node and argument.

        Gives the stage, and its derivatives by earlier slots.
        """
        nodes, input_count = inputs.shape
        first = self.slots
        for output in kernel.outputs:
            self.add_field(output)
        stage = Stage(
            kernel=number,
            use=kernel.use,
            family=self.number,
            first=first,
            size=self.slots - first,
            nodes=nodes,
            input_count=input_count,
            inputs=len(self.inputs),
            partials=self.partials,
            first_kept=len(self.kept),
        )

        # A tile holds the partials output by output, then node by node. For each of them, find
        # its node, its entry in the kernel's pattern, and the slot or constant that it is by.
        outputs, arguments, varies = kernel.partial_pattern
        order = np.argsort(np.tile(outputs, nodes), kind="stable")
        node, entry = np.divmod(order, max(1, len(outputs)))
        is_by_field = arguments[entry] < input_count
        columns = arguments[entry] - input_count
        columns[is_by_field] = inputs[node[is_by_field], arguments[entry[is_by_field]]]
        lengths = np.bincount(outputs, minlength=len(kernel.outputs))
        by_fields = np.bincount(outputs[arguments < input_count], minlength=len(kernel.outputs))
        unused = np.zeros(len(order))
        self._rows.append(
            _Rows(first, lengths.repeat(nodes), by_fields.repeat(nodes), columns, unused)
        )

        # Partials by fields become monomials. One serves all nodes if it is the same at them.
        used = np.flatnonzero(is_by_field & bool(kernel.use & DIFFERENTIATED))
        node, entry = node[used], entry[used]
        identities = entry * nodes + node * varies[entry]
        _, kept, numbers = np.unique(identities, return_index=True, return_inverse=True)
        rows = first + outputs[entry] * nodes + node
        terms = Terms(rows, columns[used], np.ones(len(used)), ONE + 1 + len(self.kept) + numbers)

        self.kept += (self.partials + used[kept]).tolist()
        self.inputs += inputs.ravel().tolist()
        self.partials += len(order)
        if Use.RATES in kernel.use:
            self.cost += nodes * kernel.cost
        return stage, terms

    def sparse_rows(self) -> dict[str, np.ndarray]:
        """The rows of all slots, as `Family` in system.h holds them."""
        lengths, field_counts = np.zeros((2, self.slots), int)
        columns, coefficients = [np.empty(0, int)], [np.empty(0)]
        for rows in self._rows:
            own = slice(rows.first_slot, rows.first_slot + len(rows.lengths))
            lengths[own], field_counts[own] = rows.lengths, rows.field_counts
            columns.append(rows.columns)
            coefficients.append(rows.coefficients)
        starts = np.append(0, np.cumsum(lengths))
        return {
            "starts": starts,
            "splits": starts[:-1] + field_counts,
            "columns": np.concatenate(columns),
            "coefficients": np.concatenate(coefficients),
        }
