"""Long computations, in a process that can be stopped. In: a study. Out: its report and tables."""
