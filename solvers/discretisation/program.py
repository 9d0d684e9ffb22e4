"""Field equations as a sequence of stages: small CasADi kernels, and linear operators between.

A kernel is evaluated at every node, so its size does not depend on the grid.
"""

from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property

import casadi
import numpy as np
import sympy

from eqmodels.solvers.discretisation.equations import Equations
from eqmodels.solvers.discretisation.fields import Domain
from eqmodels.solvers.discretisation.ordering import blocks
from eqmodels.solvers.expressions import Lowering
from eqmodels.symbolic.traversal import atoms_in, free_symbols_in

_COSTS = {
    **dict.fromkeys((casadi.OP_DIV, casadi.OP_INV, casadi.OP_SQRT), 12),
    **dict.fromkeys((casadi.OP_EXP, casadi.OP_LOG, casadi.OP_TANH), 40),
    **dict.fromkeys((casadi.OP_POW, casadi.OP_CONSTPOW), 100),
}


class Use(IntFlag):
    """What a stage is needed for."""

    RATES = 1
    START = 2
    PRINCIPAL = 4  # the principal output, for each component
    OBSERVED = 8  # all else that is observed


@dataclass(frozen=True)
class Kernel:
    """`function(inputs, constants)` gives the `outputs` at one node of the `domain`."""

    domain: Domain
    inputs: list[sympy.Symbol]
    outputs: list[sympy.Symbol]
    function: casadi.Function
    use: Use

    @cached_property
    def with_partials(self) -> casadi.Function:
        """The outputs, and their derivatives by the inputs and then the constants, row by row."""
        inputs, constants = self.function.sx_in()
        outputs = self.function(inputs, constants)
        partials = casadi.jacobian(outputs, casadi.vertcat(inputs, constants)).T
        return casadi.Function("partials", [inputs, constants], [outputs, partials], {"cse": True})

    @cached_property
    def cost(self) -> int:
        """About how many simple operations the outputs take."""
        count = self.function.n_instructions()
        return sum(_COSTS.get(self.function.instruction_id(i), 1) for i in range(count))

    @cached_property
    def partial_pattern(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The output and the argument of each of those derivatives that is not always zero.

        Last comes whether it can differ from node to node.
        """
        inputs, constants = self.with_partials.sx_in()
        partials = self.with_partials(inputs, constants)[1]
        arguments, outputs = partials.sparsity().get_triplet()
        varies = casadi.which_depends(partials.nz[:], inputs, 1, True) if outputs else []
        return np.array(outputs, int), np.array(arguments, int), np.array(varies, bool)


@dataclass(frozen=True)
class Operation:
    """`output` is a linear operator (see `Fields.applied`) applied to the field `operand`."""

    output: sympy.Symbol
    operand: sympy.Symbol
    use: Use


def _is_dear(formula: sympy.Expr) -> bool:
    """Whether it takes far longer than arithmetic does."""
    parts = atoms_in(formula, sympy.exp, sympy.log, sympy.Pow)
    return any(not (part.is_Pow and part.exp.is_Integer) for part in parts)


class Program:
    """The stages, and the fields in which they leave each row's parts and what is observed."""

    def __init__(self, equations: Equations, principal: int) -> None:
        self.equations = equations
        self.principal = principal  # how many of the observed fields, from the first
        self.fields, self.blocks = equations.fields, blocks(equations)
        self._formulas: dict[sympy.Symbol, sympy.Expr] = {}
        self._named: dict[tuple[sympy.Expr, Domain], sympy.Symbol] = {}
        self._operands: dict[sympy.Symbol, sympy.Symbol] = {}
        self._uses: dict[sympy.Symbol, Use] = {}
        self._levels: dict[sympy.Symbol, int] = {}
        self._constants: dict[sympy.Expr, sympy.Symbol] = {}
        self._hoisted_parts: dict[sympy.Basic, sympy.Basic] = {}
        rows = equations.rows
        self.change = [self._field(row.change, row.domain, Use.RATES) for row in rows]
        self.stored = [self._optional(row.stored, row.domain, Use.RATES) for row in rows]
        self.start = [self._optional(row.start, row.domain, Use.START) for row in rows]
        self.observed = {
            name: self._field(
                value, self.fields.domain(value), Use.PRINCIPAL if i < principal else Use.OBSERVED
            )
            for i, (name, value) in enumerate(equations.observed.items())
        }
        self._formulas = {x: self._hoisted(value) for x, value in self._formulas.items()}
        self.stages = self._stages()
        size = equations.smoother.size
        sizes = [size(row.change if row.stored is None else row.stored) for row in rows]
        sizes += [size(value) for value in equations.observed.values()]
        self.constants = list(self._constants)
        self.sizes = sizes  # of what each row stores, and then of each observed field

    def _optional(self, value: sympy.Expr | None, domain: Domain, use: Use) -> sympy.Symbol | None:
        return None if value is None else self._field(value, domain, use)

    def _field(self, value: sympy.Expr, domain: Domain, use: Use) -> sympy.Symbol:
        if self.fields.domains.get(value) != domain:
            if (value, domain) not in self._named:
                self._named[value, domain] = self.fields.new(domain)
                self._formulas[self._named[value, domain]] = self.equations.smoother(value)
            value = self._named[value, domain]
        self._need(value, use)
        return value

    def _need(self, field: sympy.Symbol, use: Use) -> None:
        if use in self._uses.get(field, Use(0)):
            return
        self._uses[field] = self._uses.get(field, Use(0)) | use
        sources = []
        if applied := self.fields.applied.get(field):
            domain = set(self.fields.domain(applied.operand))
            if applied.stencil[-1][0] not in ("flux", "jump"):
                domain.add(applied.axis)
            self._operands[field] = self._field(applied.operand, tuple(sorted(domain)), use)
            sources = [self._operands[field]]
        elif field in self._formulas:
            sources = self.fields.within(self._formulas[field])
            for source in sources:
                self._need(source, use)
        self._levels[field] = max((self._levels[source] + 1 for source in sources), default=0)

    def _varies(self, node: sympy.Basic) -> bool:
        return any(x in self.fields.domains or x.is_Dummy for x in free_symbols_in(node))

    def _hoisted(self, node: sympy.Basic) -> sympy.Basic:
        """With each part that is the same at all times and nodes replaced by a symbol."""
        if node not in self._hoisted_parts:
            self._hoisted_parts[node] = self._hoist(node)
        return self._hoisted_parts[node]

    def _hoist(self, node: sympy.Basic) -> sympy.Basic:
        if node.is_Number or node is sympy.true or (node.is_Symbol and self._varies(node)):
            return node
        if not self._varies(node) and isinstance(node, sympy.Expr):
            name = f"_k{len(self._constants)}"
            return self._constants.setdefault(node, sympy.Symbol(name, real=True))
        if node.is_Add or node.is_Mul:
            constant = node.func(*(part for part in node.args if not self._varies(part)))
            varying = filter(self._varies, node.args)
            return node.func(self._hoisted(constant), *map(self._hoisted, varying))
        if isinstance(node, sympy.Sum):
            return node.func(self._hoisted(node.function), *node.limits)
        arguments = map(self._hoisted, node.args)
        is_extremum = isinstance(node, sympy.Max | sympy.Min)
        return node.func(*arguments, evaluate=False) if is_extremum else node.func(*arguments)

    def _stages(self) -> list[Kernel | Operation]:
        # A formula that nothing else waits for runs last, where it can share work with others. But
        # if it is dear, as an isotherm is, it rather joins a dear one that runs as soon as it can.
        last = max(self._levels.values()) + 1
        awaited = set(self._operands.values())
        groups: dict[tuple[int, Domain, Use], list[sympy.Symbol]] = {}
        keys = {x: (self._levels[x], self.fields.domains[x], self._uses[x]) for x in self._formulas}
        dear = {x for x, formula in self._formulas.items() if _is_dear(formula)}
        early = {keys[x] for x in dear & awaited}
        for field, key in keys.items():
            is_early = field in awaited or (field in dear and key in early)
            groups.setdefault(key if is_early else (last, *key[1:]), []).append(field)
        stages: list[tuple[int, Kernel | Operation]] = [
            (level, self._kernel(domain, outputs, use))
            for (level, domain, use), outputs in groups.items()
        ]
        stages += [
            (self._levels[field], Operation(field, operand, self._uses[field]))
            for field, operand in self._operands.items()
        ]
        return [stage for _, stage in sorted(stages, key=lambda pair: pair[0])]

    def _kernel(self, domain: Domain, outputs: list[sympy.Symbol], use: Use) -> Kernel:
        formulas = sympy.Tuple(*(self._formulas[field] for field in outputs))
        inputs = self.fields.within(formulas)
        u, k = casadi.SX.sym("u", len(inputs)), casadi.SX.sym("k", len(self._constants))
        leaves = {x: u[i] for i, x in enumerate(inputs)}
        leaves |= {x: k[i] for i, x in enumerate(self._constants.values())}
        lower = Lowering(leaves.get)
        values = casadi.densify(casadi.vertcat(*map(lower, formulas)))
        return Kernel(
            domain, inputs, outputs, casadi.Function("values", [u, k], [values], {"cse": True}), use
        )
