"""The Latin hypercube of Morris and Mitchell (1995), as Forrester, Sóbester and Keane (2008, section 1.4.3) find it."""

from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist, pdist

from bbopt.surrogates.arrays import Array, Indices, Points, Values

EXPONENTS = (1, 2, 5, 10, 20, 50, 100)
OFFSPRING = 20
GENERATIONS = 50


@lru_cache(maxsize=4)
def morris_mitchell(size: int, dimension: int, seed: int) -> Points:
    """Of the hypercubes that minimize Phi_q for several q, the maximin one. Its points lie at the slices' centres."""
    rng = np.random.default_rng(seed)
    start = rng.permuted(np.tile(np.arange(size, dtype=float), (dimension, 1)), axis=1).T
    rivals = [_evolved(start, exponent, rng) for exponent in EXPONENTS] if size > 2 else [start]
    slices: Array = min(rivals, key=pairs_by_distance)
    return (slices + 0.5) / size


def pairs_by_distance(slices: Array) -> list[int]:
    """How many pairs lie 0, 1, 2, ... slices apart in the 1-norm. The least such list is the maximin design's."""
    return list(np.bincount(pdist(slices, "cityblock").astype(int)))


def _evolved(start: Array, exponent: int, rng: np.random.Generator) -> Array:
    """Each offspring swaps two entries of a column. The best replaces its parent if it lowers Phi_q."""
    slices, (size, dimension) = start.copy(), start.shape
    for _ in range(GENERATIONS):
        first = rng.integers(size, size=OFFSPRING)
        pairs = np.column_stack([first, (first + rng.integers(1, size, size=OFFSPRING)) % size])
        swapped = np.arange(dimension) == rng.integers(dimension, size=(OFFSPRING, 1, 1))
        children = np.where(swapped, slices[pairs[:, ::-1]], slices[pairs])
        changes = _crowding(children, pairs, slices, exponent) - _crowding(slices[pairs], pairs, slices, exponent)
        if changes.min() < 0:
            slices[pairs[changes.argmin()]] = children[changes.argmin()]
    return slices


def _crowding(rows: Array, pairs: Indices, slices: Array, exponent: int) -> Values:
    """For each pair of rows, its part of Phi_q^q. A swap leaves the distance within the pair as it is."""
    size, dimension = slices.shape
    distances = cdist(rows.reshape(-1, dimension), slices, "cityblock").reshape(len(pairs), 2, size)
    np.put_along_axis(distances, pairs[:, None, :], np.inf, axis=2)
    typical = dimension * size ** (1 - 1 / dimension)  # keeps high powers from underflowing
    crowding: Values = ((distances / typical) ** -exponent).sum(axis=(1, 2))
    return crowding
