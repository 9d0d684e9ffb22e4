"""From balances in space and time to equations in time alone.

In: a model's balances with their conditions, and a grid for each coordinate. Out: small CasADi
kernels for one node, the operators between them, and the layout of the unknowns.
"""
