"""What the residuals show of the errors of measurement, and what that does to the estimates.

In: a problem at its optimum. Out: a covariance model of the errors, the optimum under better
weights where those matter, and tests for lack of fit.
"""
