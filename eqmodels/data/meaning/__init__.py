"""What a table means.

In: a table and the user's options. Out: each run in it, with named quantities, units and a time
axis.
"""
