"""The benchmark: test problems, the optimizers that run on them, and the figures that compare them."""
