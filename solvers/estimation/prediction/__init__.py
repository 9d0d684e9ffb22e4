"""Predictions with their uncertainty.

In: estimates with their covariance, and new or fitted conditions. Out: curves, bands, times and
the worth of further measurements.
"""
