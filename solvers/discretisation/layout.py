"""A program on chosen grids: where each nodal value stands in a state."""

import math

import numpy as np
from scipy import sparse

from eqmodels.solvers.discretisation.fields import Domain
from eqmodels.solvers.discretisation.grids import Grid, Matrix
from eqmodels.solvers.discretisation.program import Operation, Program


class Layout:
    """Unknowns and rows are in the order of the program's blocks, and node by node in each.

    `unknown_at` has the places of each field's nodes, and `unknown_of` the field at each place.
    """

    def __init__(self, program: Program, grids: tuple[Grid, ...]) -> None:
        self.program, self.grids = program, grids
        equations = program.equations
        self.unknown_at = [np.empty(0, int)] * len(equations.unknowns)
        self.row_at = [np.empty(0, int)] * len(equations.rows)
        self.unknowns = 0
        for block in program.blocks:
            firsts = self.unknowns + len(block.rows) * np.arange(self.count(block.domain))
            for place, unknown in enumerate(block.unknowns):
                self.unknown_at[unknown] = self.row_at[block.rows[place]] = firsts + place
            self.unknowns += len(block.rows) * len(firsts)
        self.unknown_of, self.row_of = (self._fields(at) for at in (self.unknown_at, self.row_at))
        counts = [self.count(program.fields.domains[x]) for x in program.observed.values()]
        self.observed_of = np.repeat(np.arange(len(counts)), counts)
        self.owners = np.full(self.unknowns, -1)  # the unknown whose state each row carries
        for at, row in zip(self.row_at, equations.rows, strict=True):
            if row.owner is not None:
                self.owners[at] = self.unknown_at[list(equations.unknowns).index(row.owner)]
        positive = [
            x is not None and 0 not in x.declaration.domain and x.declaration.domain.lower >= 0
            for x in equations.unknowns.values()
        ]
        self.positive = np.array(positive)[self.unknown_of]

    def shape(self, domain: Domain) -> tuple[int, ...]:
        """The number of nodes along each axis of a domain."""
        return tuple(self.grids[axis].size for axis in domain)

    def count(self, domain: Domain) -> int:
        """The number of nodes in a domain."""
        return math.prod(self.shape(domain))

    def spread(self, values: np.ndarray, own: Domain, domain: Domain) -> np.ndarray:
        """Values at the nodes of their `own` domain, for each node of a larger one."""
        if own == domain:
            return values
        shape = [self.grids[axis].size if axis in own else 1 for axis in domain]
        return np.broadcast_to(values.reshape(shape), self.shape(domain)).ravel()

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
        return np.concatenate([*shares, np.ones(len(self.observed_of))])

    def matrix(self, operation: Operation, domain: Domain) -> Matrix:
        """From the operand's values to the output's, along these of its axes."""
        applied = self.program.fields.applied[operation.output]
        matrix = self.grids[applied.axis].operator(applied.stencil)
        before = self.count(tuple(axis for axis in domain if axis < applied.axis))
        after = self.count(tuple(axis for axis in domain if axis > applied.axis))
        if before == after == 1:
            return matrix
        repeated = sparse.kron(sparse.eye_array(before), matrix, format="csr")
        return Matrix(sparse.kron(repeated, sparse.eye_array(after), format="csr"))

    def _fields(self, places: list[np.ndarray]) -> np.ndarray:
        fields = np.empty(self.unknowns, int)
        for index, at in enumerate(places):
            fields[at] = index
        return fields
