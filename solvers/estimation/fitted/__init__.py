"""The outcome of a fit, as one immutable value.

In: a setup. Out: a `Fitted`, with its covariance, statistics and caveats; as tables or as a file.
"""
