"""The integrator written in C, which is built with the package; docs/integrator.md describes it.

In: a layout. Out: a `NativeIntegrator` for it. The Python here only prepares tables:

- `tapes` turns CasADi's kernels into instructions, once for each model.
- `tiling`, with `family` and `transfers`, gives every field its slots on one grid.
- `jacobians`, with `chain` and `fill`, plans Newton's matrix and its factors.
- `tables` and `structures` hand all that to C, which `building` compiles and `runtime` loads.
"""
