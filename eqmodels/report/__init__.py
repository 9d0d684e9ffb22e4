"""Plots, tables and the HTML report.

In: runs and the results of any stage. Out: figures, files of tables, and one page for a reader.
"""
