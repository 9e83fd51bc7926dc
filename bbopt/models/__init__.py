"""From a history to predictions of what the simulator puts out, and of any formula over that."""
