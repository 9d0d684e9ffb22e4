"""What the form of one model implies: its dimensionless groups and its identifiability.

In: a model. Out: a `DimensionlessForm` or an `Identifiability`. Both start from a `JetSystem`
(`jets`, `system`), in which derivatives are plain symbols, and from its solved form (`reduction`).

- `dimensionless` uses `scales`, `balances` and `groups`.
- `identifiability` uses `evidence`, which weighs `symmetries` (what cannot be seen) against
  `sensitivity` (what can), and then finds the `combinations`.
"""
