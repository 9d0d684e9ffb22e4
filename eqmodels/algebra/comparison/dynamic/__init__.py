"""How two dynamic models are related.

In: two models with differential equations. Out: what is proved of each direction, from which
`comparison.verdict` draws the verdict. `search` runs the tactics in order.
"""
