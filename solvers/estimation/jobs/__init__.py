"""Independent jobs on any executor.

In: functions with their arguments. Out: their results in order, with progress shown and finished
work kept.
"""
