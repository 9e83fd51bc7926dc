"""SciPy's COBYQA: a local trust-region method on quadratic models."""

import numpy as np

from benchmarks.optimizers.box import Box
from benchmarks.optimizers.local import FIRST_RADIUS, LAST_RADIUS, run_scipy


def attempt(box: Box, rng: np.random.Generator) -> None:
    run_scipy(
        box, rng, "COBYQA", {"initial_tr_radius": FIRST_RADIUS, "final_tr_radius": LAST_RADIUS}, differences=False
    )
