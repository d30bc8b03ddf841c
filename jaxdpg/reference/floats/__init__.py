"""The reference in float64: dense matrices, tolerances, and noise of a finite size."""
