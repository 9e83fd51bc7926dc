"""A run from start to end: the journal, the lock, the loop and when it stops."""
