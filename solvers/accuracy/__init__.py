"""Finding a resolution that meets the accuracy asked for.

In: a scheduled model, its values and an accuracy. Out: grids, tolerances and scales with their
estimated error, or an error that says why none was found.
"""
