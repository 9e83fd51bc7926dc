"""SciPy's COBYLA: a local trust-region method on linear models."""

import numpy as np

from benchmarks.optimizers.box import Box
from benchmarks.optimizers.local import FIRST_RADIUS, LAST_RADIUS, run_scipy


def attempt(box: Box, rng: np.random.Generator) -> None:
    run_scipy(box, rng, "COBYLA", {"rhobeg": FIRST_RADIUS, "tol": LAST_RADIUS, "maxiter": 10**6}, differences=False)
