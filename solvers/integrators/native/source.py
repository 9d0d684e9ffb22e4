"""The C source of the integrator, and of a program's kernels."""

import re
from functools import cache
from pathlib import Path

import casadi
import numpy as np

from eqmodels.solvers.discretisation.program import Kernel, Program

_LOOP = """
__attribute__((flatten, nonnull(5)))
static void loop_{name}(int nodes, const int *inputs, double *tile, int first,
                        const double *restrict constants, double *restrict partials) {{
    for (int node = 0; node < nodes; node++, inputs += {inputs}) {{
        {pointers}
        double *to = tile + (long)(first + node) * LANES;
        long stride = (long)nodes * LANES;
        #pragma GCC ivdep
        for (int lane = 0; lane < LANES; lane++) {{
            double u[{inputs} + 1], out[{outputs}], slopes[{slopes} + 1], scratch[{scratch} + 1];
            const double *arguments[] = {{u, constants}};
            double *results[] = {{out, slopes}};
            {reads}
            {name}(arguments, results, 0, scratch, 0);
            {writes}
        }}
    }}
}}
"""


def _with_headers(name: str) -> str:
    text = (Path(__file__).parent / name).read_text(encoding="utf-8")
    return re.sub(r'#include "(.+)"', lambda match: _with_headers(match[1]), text)


@cache
def runtime_source() -> str:
    """The integrator, with its headers written in."""
    return _with_headers("runtime.c")


def kernel_source(program: Program) -> str:
    """CasADi's code for each kernel, loops over nodes, and `kernels`, which picks a loop."""
    generator = casadi.CodeGenerator("kernels")
    loops, cases = [], []
    for number, kernel in enumerate(program.stages):
        if isinstance(kernel, Kernel):
            for name, function in (("values", kernel.function), ("partials", kernel.with_partials)):
                arguments = function.sx_in()
                named = casadi.Function(f"{name}{number}", arguments, function.call(arguments))
                generator.add(named)
                loops.append(_loop(named))
            cases.append(
                f"    if (kernel == {number}) (partials ? loop_partials{number} : "
                f"loop_values{number})(nodes, inputs, tile, first, constants, partials);\n"
            )
    return (
        _with_headers("kernels.h")
        + generator.dump()
        + "".join(loops)
        + "void kernels(int kernel, int nodes, const int *inputs, double *tile, int first,\n"
        + "             const double *constants, double *partials) {\n"
        + "".join(cases)
        + "}\n"
    )


def _loop(function: casadi.Function) -> str:
    inputs, outputs = function.numel_in(0), function.numel_out(0)
    writes = [f"to[{i} * stride + lane] = out[{i}];" for i in range(outputs)]
    starts = np.array(function.sparsity_out(1).colind() if function.n_out() > 1 else [0])
    for start, count in zip(starts, np.diff(starts), strict=False):
        writes += [
            f"partials[{start} * stride + (long)({count} * node + {j}) * LANES + lane] = "
            f"slopes[{start + j}];"
            for j in range(count)
        ]
    return _LOOP.format(
        name=function.name(),
        inputs=inputs,
        outputs=outputs,
        slopes=starts[-1],
        scratch=function.sz_w(),
        pointers=" ".join(
            f"const double *from{i} = tile + (long)inputs[{i}] * LANES;" for i in range(inputs)
        ),
        reads=" ".join(f"u[{i}] = from{i}[lane];" for i in range(inputs)),
        writes=" ".join(writes),
    )
