"""The reference in rationals: sparse bases, no tolerances, and noise that is infinitely small."""
