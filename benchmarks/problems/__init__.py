"""The test problems, and variants of them that misbehave as real simulators do."""
