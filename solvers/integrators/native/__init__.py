"""The integrator that runs where there is a C compiler."""
