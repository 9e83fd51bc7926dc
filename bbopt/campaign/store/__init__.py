"""What a run directory holds, and the state that its journal adds up to."""
