"""What comes into a run from outside: edits of its problem, and earlier data."""
