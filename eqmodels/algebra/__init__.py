"""Reasoning about models: derivation, equivalence and identifiability.

In: models. Out: results, each with a `Proof`. The modules at this level are the shared tools:
`normal_form` and `pieces` prove zero, `signs` a sign, `domains` that values are allowed, `limits`
a limit, and `infeasibility` that equations have no solution. `solving` proposes solutions, and
`numbers` samples and evaluates.
"""
