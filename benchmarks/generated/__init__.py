"""A judge of the solver on generated models: python -m benchmarks.generated

The models come from a grammar of the language, not from the library. Their true values come from
Laplace transforms, closed forms and manufactured solutions, and share no code with the solver.
"""
