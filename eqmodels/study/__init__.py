"""Study files. In: a TOML file. Out: a `Study`, and from it a simulated table or a fit."""
