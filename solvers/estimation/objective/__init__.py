"""What a fit minimises.

In: a model, runs, values and settings. Out: a problem that gives residuals and their exact
derivatives at any estimates.
"""
