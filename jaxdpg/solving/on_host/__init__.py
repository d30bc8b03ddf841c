"""Large games with chance, solved in NumPy and SciPy, with memory for the probabilities as given.

The kernels pad every edge to the most outcomes, and have no sparse factorisation. The rounds here
and their certificate are the same as theirs, and so are the counts.
"""
