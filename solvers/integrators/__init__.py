"""Integration of a discretised model over one segment of time.

In: a layout, a state and constant inputs. Out: the state at the segment's end, samples on the
way, and their sensitivities. `interface` states the contract, which `native` and `portable` both
meet.
"""
