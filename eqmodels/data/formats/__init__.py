"""File formats.

In: a file's bytes, a DataFrame or arrays. Out: grids of cells, with nothing known of their
meaning.
"""
