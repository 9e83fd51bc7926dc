"""Yield under tolerances: how well it is estimated, and how cheaply a design that has it is found."""
