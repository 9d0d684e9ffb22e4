"""A program on chosen grids: where every nodal value lives, and the order of the unknowns."""

import math

import numpy as np
import sympy
from scipy import sparse

from eqmodels.solvers.discretisation.equations import Row
from eqmodels.solvers.discretisation.fields import Domain, elapsed
from eqmodels.solvers.discretisation.grids import Grid, Matrix
from eqmodels.solvers.discretisation.program import Kernel, Operation, Program


class Layout:
    """All fields lie in one work vector: zero, time, the constants, and then field after field.

    Unknowns and rows are ordered for elimination without fill: particles before the bed, node by
    node. Rows of one `group` may be exchanged when pivoting.
    """

    ZERO, TIME, CONSTANTS = 0, 1, 2

    def __init__(self, program: Program, grids: tuple[Grid, ...]) -> None:
        self.program, self.grids = program, grids
        equations = program.equations
        self.offsets = {elapsed: self.TIME}
        self.size = self.CONSTANTS + len(program.constants)
        computed = [
            field
            for stage in program.stages
            for field in (stage.outputs if isinstance(stage, Kernel) else [stage.output])
        ]
        for field in [*equations.nodes, *equations.unknowns, *computed]:
            self.offsets[field] = self.size
            self.size += self.count(program.fields.domains[field])
        self._order()
        self.unknown_slots = self._by_position(self.unknown_at, list(equations.unknowns))
        self.change_slots = self._by_position(self.row_at, program.change)
        self.stored_slots = self._by_position(self.row_at, program.stored)
        self.start_slots = self._by_position(self.row_at, program.start)
        self.unknown_of, self.row_of = (self._owners(at) for at in (self.unknown_at, self.row_at))
        observed = [self.slots(field) for field in program.observed.values()]
        self.blank = np.zeros(self.size)
        for field, grid in zip(equations.nodes, grids, strict=True):
            self.blank[self.slots(field)] = grid.nodes
        self.owners = np.full(self.unknowns, -1)  # the unknown whose state each row carries
        for at, row in zip(self.row_at, equations.rows, strict=True):
            if row.owner is not None:
                self.owners[at] = self.unknown_at[list(equations.unknowns).index(row.owner)]
        positive = [
            x is not None and 0 not in x.declaration.domain and x.declaration.domain.lower >= 0
            for x in equations.unknowns.values()
        ]
        self.positive = np.array(positive)[self.unknown_of]
        self.observed_slots = np.concatenate(observed)
        self.observed_of = np.repeat(np.arange(len(observed)), [len(slots) for slots in observed])

    def shape(self, domain: Domain) -> tuple[int, ...]:
        """The number of nodes along each axis of a domain."""
        return tuple(self.grids[axis].size for axis in domain)

    def count(self, domain: Domain) -> int:
        """The number of nodes in a domain."""
        return math.prod(self.shape(domain))

    def slots(self, field: sympy.Symbol, domain: Domain | None = None) -> np.ndarray:
        """Where a field's value lies for each node of its own domain, or of a larger one."""
        own = self.program.fields.domains[field]
        domain = own if domain is None else domain
        shape = [self.grids[axis].size if axis in own else 1 for axis in domain]
        slots = self.offsets[field] + np.arange(self.count(own)).reshape(shape)
        return np.broadcast_to(slots, self.shape(domain)).ravel()

    def error_shares(self) -> np.ndarray:
        """The weight of each row of a state in the error: each field counts as much as another.

        Ledgers do not count.
        """
        equations = self.program.equations
        unknowns = [variable is not None for variable in equations.unknowns.values()]
        rows = [row.stored is not None and not row.is_ledger for row in equations.rows]
        fields = max(1, sum(rows))
        shares = [
            np.array(counted)[of] / np.sqrt(fields * np.bincount(of)[of])
            for counted, of in ((unknowns, self.unknown_of), (rows, self.row_of))
        ]
        return np.concatenate([*shares, np.ones(len(self.observed_slots))])

    def matrix(self, operation: Operation) -> Matrix:
        """From the operand's values to the output's."""
        applied = self.program.fields.applied[operation.output]
        domain = self.program.fields.domains[operation.operand]
        matrix = self.grids[applied.axis].operator(applied.stencil)
        before = self.count(tuple(axis for axis in domain if axis < applied.axis))
        after = self.count(tuple(axis for axis in domain if axis > applied.axis))
        return _repeated(matrix, before, after)

    def _order(self) -> None:
        equations = self.program.equations
        unknowns = list(equations.unknowns)
        self.unknown_at = [np.empty(0, int)] * len(unknowns)
        self.row_at = [np.empty(0, int)] * len(equations.rows)
        groups, position = [], 0
        for domain in sorted({row.domain for row in equations.rows}, key=lambda d: (-len(d), d)):
            for columns, rows in self._classes(domain):
                firsts = position + len(rows) * np.arange(self.count(domain))
                for place, (column, row) in enumerate(zip(columns, rows, strict=True)):
                    self.unknown_at[column] = self.row_at[row] = firsts + place
                groups.append(firsts)
                position += len(rows) * self.count(domain)
        self.unknowns = position
        self.groups = np.append(np.concatenate(groups), position)

    def _classes(self, domain: Domain) -> list[tuple[list[int], list[int]]]:
        """The unknowns and rows over a domain: first those local to a node, if they can be."""
        equations = self.program.equations
        unknowns, domains = list(equations.unknowns), self.program.fields.domains
        columns = [i for i, field in enumerate(unknowns) if domains[field] == domain]
        rows = [i for i, row in enumerate(equations.rows) if row.domain == domain]
        reached = {i: self._reached(equations.rows[i]) for i in rows}
        spread = set().union(*reached.values())
        local_columns = [i for i in columns if unknowns[i] not in spread]
        local_rows = [i for i in rows if not reached[i]]
        # A row and the unknown that it carries must be in one group.
        stray = any(
            (i in local_rows) == (equations.rows[i].owner in spread)
            for i in rows
            if equations.rows[i].owner is not None
        )
        if stray or len(local_columns) != len(local_rows) or len(local_rows) in (0, len(rows)):
            return [(columns, rows)]
        others = [i for i in columns if i not in local_columns], [i for i in rows if reached[i]]
        return [(local_columns, local_rows), others]

    def _reached(self, row: Row) -> set[sympy.Symbol]:
        """The fields that a row takes from other nodes of its own domain."""
        fields = self.program.fields

        def reached(expression: sympy.Expr, is_remote: bool) -> set[sympy.Symbol]:
            found = set()
            for x in fields.within(expression):
                if applied := fields.applied.get(x):
                    found |= reached(applied.operand, is_remote or applied.axis in row.domain)
                elif is_remote:
                    found.add(x)
            return found

        return reached(sympy.Tuple(row.change, row.stored or 0), False)

    def _by_position(self, positions: list[np.ndarray], fields: list) -> np.ndarray:
        slots = np.full(self.unknowns, self.ZERO)
        for at, field in zip(positions, fields, strict=True):
            if field is not None:
                slots[at] = self.slots(field)
        return slots

    def _owners(self, positions: list[np.ndarray]) -> np.ndarray:
        owners = np.empty(self.unknowns, int)
        for index, at in enumerate(positions):
            owners[at] = index
        return owners


def _repeated(matrix: Matrix, before: int, after: int) -> Matrix:
    """`kron(eye(before), matrix, eye(after))`; SciPy's own would take most of a grid's set-up."""
    if after > 1:
        matrix = Matrix(sparse.kron(matrix, sparse.eye_array(after), format="csr"))
    if before == 1:
        return matrix
    blocks = np.arange(before)[:, None]
    starts = np.append(0, matrix.indptr[1:] + matrix.nnz * blocks)
    columns = (matrix.indices + matrix.shape[1] * blocks).ravel()
    shape = before * matrix.shape[0], before * matrix.shape[1]
    return Matrix((np.tile(matrix.data, before), columns, starts), shape=shape)
