"""What users hold: the simulator and its results.

In: a model, values with units, steps and output times. Out: tables in the user's units, with
gradients, an error estimate and a mass balance.
"""
