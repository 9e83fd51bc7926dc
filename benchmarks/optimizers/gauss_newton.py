"""SciPy's `least_squares`: Gauss-Newton steps in a trust region, on forward differences."""

import numpy as np
from scipy.optimize import least_squares

from benchmarks.optimizers.box import Box


def attempt(box: Box, rng: np.random.Generator) -> None:
    least_squares(box.residuals, box.starting_point(rng), bounds=(0.0, box.upper), ftol=1e-4, diff_step=1e-6)
