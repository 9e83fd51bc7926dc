"""The initial designs other than the default Latin hypercube."""
