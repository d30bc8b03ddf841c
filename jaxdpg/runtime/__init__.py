"""What surrounds a run: its progress bar, its stopwatch and the compiled programs on disk."""
