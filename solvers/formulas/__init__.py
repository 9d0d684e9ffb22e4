"""Models without derivatives, explicit or implicit.

In: a formula and the values of its arguments and parameters. Out: its values and exact gradients.
"""
