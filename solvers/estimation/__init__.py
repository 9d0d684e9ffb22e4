"""Parameter estimation and its uncertainty.

In: a model, runs and the names to estimate. Out: a fit, or a ranking of fits.
"""
