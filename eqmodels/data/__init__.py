"""Reading users' files into runs.

In: a file, DataFrame or arrays, and options. Out: runs with units. `formats` makes a grid of
cells, `tables` finds the table in it, `meaning` names its columns, and `runs` holds the result.
"""
