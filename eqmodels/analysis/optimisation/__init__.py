"""The best sizes, conditions and step durations of a plant.

In: a model or a fit, ranges to choose from, an aim and limits as text. Out: the optimum, with the
limits that bind. `plant` and `vocabulary` read the request, `outcomes` computes what happens in a
run, `task` turns that into numbers for `search`, and `optimize` reports.
"""
