"""SciPy's SLSQP: sequential quadratic programming, on forward differences."""

import numpy as np

from benchmarks.optimizers.box import Box
from benchmarks.optimizers.local import run_scipy


def attempt(box: Box, rng: np.random.Generator) -> None:
    run_scipy(box, rng, "SLSQP", {"maxiter": 1000}, differences=True)
