"""Choosing among models.

In: several models and the same runs. Out: a ranking, with criteria and tests between nested
models.
"""
