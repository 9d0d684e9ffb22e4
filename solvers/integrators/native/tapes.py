"""CasADi's kernels as tapes of instructions for interpreter.h.

The first tape works out all that depends on the constants alone, once for each call. Then every
stage has three: for its values; for those and the partials that Newton's matrix needs; and for
those and all partials, which gradients need.
"""

from collections import Counter
from typing import NamedTuple

import casadi
import numpy as np

from eqmodels.solvers.discretisation.program import Kernel, Program
from eqmodels.solvers.integrators.native.family import DIFFERENTIATED
from eqmodels.solvers.integrators.native.runtime import Runtime, UnavailableError

_TAPES_PER_STAGE = 3
_CASADI_NAMES = {getattr(casadi, name): name[3:] for name in dir(casadi) if name.startswith("OP_")}


class _Value(NamedTuple):
    """One result of an operation. `operands` are the numbers of earlier values."""

    operation: str
    operands: tuple[int, ...] = ()
    place: int = 0  # of the literal, constant or input that is read


class _Write(NamedTuple):
    """A value that leaves the tape. See `Instruction` in system.h for where it goes."""

    operation: str
    value: int
    fields_before: int
    offset: int
    node_step: int


class Tapes:
    """All tapes of a program, end to end. Tape i is `instructions[starts[i]:starts[i + 1]]`.

    Registers are counted in packs. A value that is the same at all nodes has one of its own, and
    any other has a batch of them until its last use.
    """

    def __init__(self, program: Program, runtime: Runtime) -> None:
        self._codes = {name: code for code, name in enumerate(runtime.operations)}
        self._batch = runtime.batch
        self._values: list[_Value] = []
        self._numbers: dict[_Value, int] = {}
        self._literals: dict[str, int] = {}
        self._fixed_registers: dict[int, int] = {}  # of the values that depend on no input
        writes: list[list[_Write]] = []
        for stage in program.stages:
            writes += self._writes(stage) if isinstance(stage, Kernel) else [[]] * _TAPES_PER_STAGE
        self.registers = len(self._fixed_registers)
        tapes = [[self._instruction(x, self._values[x], {}) for x in self._fixed_registers]]
        tapes += [self._tape(own) for own in writes]
        self.starts = np.cumsum([0, *map(len, tapes)])
        self.instructions = np.array([row for tape in tapes for row in tape], np.intc)
        self.literals = np.array([float.fromhex(text) for text in self._literals])

    def _number(self, value: _Value) -> int:
        """Equal values share a number, so each is worked out once."""
        if value not in self._numbers:
            if value.operation not in self._codes:
                raise UnavailableError(f"it lacks CasADi's operation {value.operation}")
            number = self._numbers[value] = len(self._values)
            self._values.append(value)
            is_fixed = all(operand in self._fixed_registers for operand in value.operands)
            if is_fixed and value.operation != "READ_INPUT":
                self._fixed_registers[number] = len(self._fixed_registers)
        return self._numbers[value]

    def _results(self, function: casadi.Function) -> list[list[int]]:
        """Take in a function's instructions. Gives the value of each entry of each result."""
        results = [[0] * function.nnz_out(i) for i in range(function.n_out())]
        held: dict[int, int] = {}  # the value in each of CasADi's own registers
        for i in range(function.n_instructions()):
            operation = _CASADI_NAMES[function.instruction_id(i)]
            sources, targets = function.instruction_input(i), function.instruction_output(i)
            if operation == "OUTPUT":
                results[targets[0]][targets[1]] = held[sources[0]]
                continue
            if operation == "CONST":
                text = function.instruction_constant(i).hex()
                place = self._literals.setdefault(text, len(self._literals))
                value = _Value("READ_LITERAL", place=place)
            elif operation == "INPUT":
                value = _Value("READ_CONSTANT" if sources[0] else "READ_INPUT", place=sources[1])
            else:
                value = _Value(operation, tuple(held[source] for source in sources))
            held[targets[0]] = self._number(value)
        return results

    def _writes(self, kernel: Kernel) -> list[list[_Write]]:
        """What each of a kernel's tapes must give, laid out as `Family.add_kernel` expects."""
        values, partials = self._results(kernel.with_partials)
        outputs = [_Write("WRITE_OUTPUT", value, i, 0, 1) for i, value in enumerate(values)]
        output_of, argument_of, varies = (x.tolist() for x in kernel.partial_pattern)
        counts = np.bincount(output_of, minlength=len(values))
        firsts = np.cumsum(counts) - counts
        monomials, all_partials = [], []
        varying = uniform = 0  # monomials so far: one for each node, or one for all of them
        for entry, (value, output) in enumerate(zip(partials, output_of, strict=True)):
            first, count = firsts[output], counts[output]
            all_partials.append(_Write("WRITE_PARTIAL", value, first, entry - first, count))
            if argument_of[entry] < len(kernel.inputs) and kernel.use & DIFFERENTIATED:
                step = int(varies[entry])
                monomials.append(_Write("WRITE_PARTIAL", value, varying, uniform, step))
                varying, uniform = varying + step, uniform + 1 - step
        return [outputs, outputs + monomials, outputs + all_partials]

    def _order(self, writes: list[_Write]) -> list[int | _Write]:
        """The writes, each after those values that it needs and that are not yet worked out."""
        order: list[int | _Write] = []
        done = set(self._fixed_registers)
        for write in writes:
            waiting = [write.value]
            while waiting:
                number = waiting[-1]
                missing = [x for x in self._values[number].operands if x not in done]
                if missing:
                    waiting.append(missing[0])
                elif waiting.pop() not in done:
                    done.add(number)
                    order.append(number)
            order.append(write)
        return order

    def _fused(self, order: list[int | _Write]) -> dict[int, _Value]:
        """The values to work out. A product that only one sum reads becomes part of that sum."""
        values = {step: self._values[step] for step in order if not isinstance(step, _Write)}
        uses = Counter(step.value for step in order if isinstance(step, _Write))
        uses.update(operand for value in values.values() for operand in value.operands)
        products = {x for x, value in values.items() if value.operation == "MUL" and uses[x] == 1}
        for number, (operation, operands, _) in list(values.items()):
            if operation not in ("ADD", "SUB"):
                continue
            addend, product = operands
            if operation == "ADD" and product not in products:
                addend, product = product, addend
            if product in products:
                values[number] = _Value(f"MUL_{operation}", (*values.pop(product).operands, addend))
        return values

    def _tape(self, writes: list[_Write]) -> list[list[int]]:
        order = self._order(writes)
        values = self._fused(order)
        order = [step for step in order if isinstance(step, _Write) or step in values]
        reads = [(x.value,) if isinstance(x, _Write) else values[x].operands for x in order]
        last_use = {number: i for i, numbers in enumerate(reads) for number in numbers}
        registers: dict[int, int] = {}
        free: list[int] = []
        end = len(self._fixed_registers)
        tape = []
        for i, step in enumerate(order):
            free += [registers[x] for x in set(reads[i]) if x in registers and last_use[x] == i]
            if isinstance(step, _Write):
                code, source = self._codes[step.operation], self._operand(step.value, registers)
                tape.append([code, *source, step.fields_before, step.offset, step.node_step, 0, 0])
                continue
            if not free:
                free.append(end)
                end += self._batch
            registers[step] = free.pop()
            tape.append(self._instruction(step, values[step], registers))
        self.registers = max(self.registers, end)
        return tape

    def _operand(self, number: int, registers: dict[int, int]) -> tuple[int, int]:
        """A value's first register, and the step from one pack of a batch to the next."""
        if number in self._fixed_registers:
            return self._fixed_registers[number], 0
        return registers[number], 1

    def _instruction(self, number: int, value: _Value, registers: dict[int, int]) -> list[int]:
        operands = [self._operand(x, registers) for x in value.operands] or [(value.place, 0)]
        left, right, addend = [*operands, (0, 0), (0, 0)][:3]
        result, _ = self._operand(number, registers)
        return [self._codes[value.operation], *left, *right, result, *addend]
