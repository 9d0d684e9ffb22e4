"""Finding the table.

In: a grid of cells. Out: its headers and its columns as numbers, without titles, notes and totals.
"""
