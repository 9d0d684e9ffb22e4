"""How well the data determine the estimates.

In: a problem at its optimum. Out: covariances, profiles, bootstraps and warnings.
"""
