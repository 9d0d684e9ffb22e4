"""What refits tell of the estimates, beyond their covariance.

In: a `Fitted`. Out: profiles, bootstraps, left-out runs and the straight-line methods.
"""
