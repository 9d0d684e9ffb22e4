"""Finding the best optimum.

In: a problem and perhaps start values. Out: the optimum, and whether it converged.
"""
