"""Plans with a regular structure: corners, grids and Sobol's sequence."""

from functools import lru_cache
from itertools import count, product

import numpy as np

from bbopt.search.plans.subsets import spread_subset
from bbopt.surrogates.arrays import Points

LARGEST_GRID = 4096  # to choose a subset from, unless twice the subset is larger


def fractional_corners(dimension: int) -> Points:
    """The lowest and the highest corner, and their neighbours (Koullias 2013, section 5.1)."""
    low = np.vstack([np.zeros(dimension), np.eye(dimension)])
    return np.unique(np.vstack([low, 1 - low]), axis=0)


def corner_strategy(dimension: int) -> Points:
    """Up to three variables, the centre and the corners of the cube and of one half as wide; else only some corners."""
    corners = fractional_corners(dimension)
    return np.vstack([np.full(dimension, 0.5), corners, 0.25 + corners / 2]) if dimension <= 3 else corners


@lru_cache(maxsize=4)
def factorial(size: int, dimension: int, seed: int) -> Points:
    """The coarsest grid from bound to bound that has `size` points; or if it has more, a spread subset of them."""
    levels = next(levels for levels in count(2) if levels**dimension >= size)
    if levels**dimension <= (most := max(LARGEST_GRID, 2 * size)):
        nodes = np.array(list(product(range(levels), repeat=dimension)))
    else:
        nodes = np.unique(np.random.default_rng(seed).integers(levels, size=(most, dimension)), axis=0)
    return spread_subset(nodes / (levels - 1), size)


def sobol(size: int, dimension: int, seed: int) -> Points:
    """The start of a scrambled Sobol sequence, so that a larger size only adds points."""
    from scipy.stats import qmc  # slow to import

    points: Points = qmc.Sobol(dimension, rng=seed).random_base2((size - 1).bit_length())[:size]
    return points
