"""Pivot rules and users' own rules: what they see, what they keep, and where they run."""
