"""What many runs say together, without a column model.

In: runs with their conditions, measures and constants. Out: the conditions that vary (`settings`),
how each result follows them (`trends`), and the BDST and van 't Hoff lines (`lines`).
"""
