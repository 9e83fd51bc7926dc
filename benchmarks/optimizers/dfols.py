"""DFO-LS (Cartis et al. 2019): Gauss-Newton steps on interpolated residuals."""

import dfols
import numpy as np

from benchmarks.optimizers.box import Box


def attempt(box: Box, rng: np.random.Generator) -> None:
    bounds = np.zeros_like(box.upper), box.upper
    dfols.solve(box.residuals, box.starting_point(rng), bounds=bounds, rhobeg=0.1, rhoend=1e-4, maxfun=10**6)
