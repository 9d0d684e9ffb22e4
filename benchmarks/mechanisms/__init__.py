"""The judge of `analyze`'s mechanisms: simulated campaigns from a solver of its own."""
