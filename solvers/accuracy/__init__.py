"""Finding a resolution that meets the accuracy asked for.

In: a scheduled model, its values and an accuracy. Out: grids, tolerances and scales with their
estimated error, or an error that says why none was found.

`adaptation` chooses the form of the equations. `refinement` then drives the search: it measures
with `error_estimate`, scales with `scaling` and `traces`, and moves on by `schemes` and
`next_rungs`. `verified` remembers what it found, and `failures` explains what it did not.
"""
