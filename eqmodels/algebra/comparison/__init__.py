"""Finding and proving how two models are related.

In: two models. Out: a `Comparison`, with its verdict, mapping and proof. `search` (formulas) and
`dynamic` (differential equations) each prove what they can of the two directions, and `verdict`
alone draws the conclusion. `conversion`, `classes` and `audit` build on it.
"""
