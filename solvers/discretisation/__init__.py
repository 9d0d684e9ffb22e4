"""From balances in space and time to equations in time alone.

In: a model's balances with their conditions, and a grid for each coordinate. Out: small CasADi
kernels for one node, the operators between them, and the layout of the unknowns.

The files, in the order of the work:

- Read the equations: `fluxes` and `advection` (transport), `boundaries`, `breaks` (where anything
  jumps, bends or is narrow; with `switches`, `locating` and `curves`) and `reversal`.
- Turn them into fields on a grid that is still open: `equations` is the entry. It takes each
  balance's right side from `rates`, and every expression from `space`, whose positions are in
  `axis` and `pieces`, whose time is in `clock` and whose symbols are in `fields`.
- Make them safe to integrate: `smoothing`, `continuity` and `windows`.
- Stage them as kernels: `program`, `ordering` and `constants`.
- Put them on grids: `grids`, `shells`, `resolution` and `layout`.
"""
