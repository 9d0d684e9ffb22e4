"""The integrator that needs no compiler."""
