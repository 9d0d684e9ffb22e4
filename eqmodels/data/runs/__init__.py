"""One experiment, as the rest of the package takes it.

In: named columns and conditions. Out: a checked `Run`, with what follows from its conditions.
"""
