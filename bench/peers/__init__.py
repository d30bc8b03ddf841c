"""Other solvers of the same games, timed in the same run."""
