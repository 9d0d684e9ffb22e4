"""The modelling language. In: symbols, units and equations. Out: a checked `Model`, SI values."""
