"""Measures of curves, campaigns, and the design of columns.

In: runs, or a model or fit with a plant's conditions. Out: measures, mechanisms, sizes and optima.
"""
