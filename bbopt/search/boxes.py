"""The part of objective space that a front leaves undominated, cut into boxes."""

from dataclasses import dataclass

import numpy as np

from bbopt.surrogates.arrays import Array, Indices

REFERENCE_MARGIN = 0.1  # of a front's ranges: how far beyond its worst corner a gain counts


@dataclass(frozen=True)
class Boxes:
    """Corners are indices into `levels`, so that whatever depends on one objective is computed once for each level."""

    levels: Array  # (f + 2, m): -inf, then the front's values of each objective in order, then the reference
    lower: Indices  # (b, m)
    upper: Indices  # (b, m)

    @classmethod
    def below(cls, front: Array, reference: Array) -> "Boxes":
        """One box for each local upper bound of the front (Lacour, Klamroth and Fonseca 2017)."""
        front = front[(front < reference).all(axis=1)]
        count, width = front.shape
        ranks = 1 + np.argsort(np.argsort(front, axis=0, kind="stable"), axis=0)  # which also breaks ties
        others = ~np.eye(width, dtype=bool)
        # For each bound and objective, the point that sets the bound in that objective.
        defining = (count + 1) * np.eye(width, dtype=np.intp)[None]
        for point in ranks:
            cut = (point < np.diagonal(defining, axis1=1, axis2=2)).all(axis=1)
            bounds, objectives = np.nonzero(point > (defining[cut] * others).max(axis=1))
            new = defining[cut][bounds]
            new[np.arange(len(new)), objectives] = point
            defining = np.concatenate([defining[~cut], new])
        levels = np.vstack([np.full(width, -np.inf), np.sort(front, axis=0), reference])
        return cls(levels, np.triu(defining, k=1).max(axis=1), np.diagonal(defining, axis1=1, axis2=2))

    def spans(self, at_levels: Array) -> Array:
        """From a function of each objective at its levels, (..., f + 2, m), its rise across each box: (..., b, m)."""
        objectives = np.arange(self.levels.shape[1])
        spans: Array = at_levels[..., self.upper, objectives] - at_levels[..., self.lower, objectives]
        return spans


def hypervolume(front: Array, reference: Array) -> float:
    """The volume that the front dominates, up to the reference."""
    boxes = Boxes.below(front, reference)
    best = boxes.levels[1]
    return float(np.prod(reference - best) - boxes.spans(np.maximum(boxes.levels, best)).prod(axis=1).sum())
