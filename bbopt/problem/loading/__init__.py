"""Reads and validates a problem file. Slow to import, so a run that is merely opened does without it."""
