"""Results that follow from a model's equations.

In: a model, and a goal, assumptions or a candidate solution. Out: a `Derivation`, whose steps are
each proved and whose results are models. Start from `derive.derive`. Each goal in `goals` writes
its steps on a `Worksheet`.
"""
