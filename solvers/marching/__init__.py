"""One solve at one resolution, through all steps, breaks and events.

In: a model with its schedule, values and a resolution. Out: a trajectory, whose accuracy is not
yet known.
"""
