"""What Algorithm 1 works with: its state, its dual phase one, and the ways to improve σ."""
