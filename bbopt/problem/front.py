"""Pareto fronts, of rows of objectives in which less is better."""

from collections.abc import Sequence
from operator import le

Row = Sequence[float]

_FLAT = 0.02  # of the ranges: a bulge this slight is no knee


def non_dominated(rows: Sequence[Row]) -> list[int]:
    """The rows that no other matches in every objective, as indices, in order of the first. Of equals, the first."""
    front: list[int] = []
    for index in sorted(range(len(rows)), key=lambda index: tuple(rows[index])):
        if not any(all(map(le, rows[member], rows[index])) for member in reversed(front)):
            front.append(index)
    return front


def knee(front: Sequence[Row]) -> int:
    """The member that bulges furthest toward the best of every objective (Das 1999), with each scaled to its range.

    On a front that is straight or hollow none does, and it is the one whose worst objective is least bad.
    """
    ranges = [(min(column), max(column)) for column in zip(*front, strict=True)]
    scaled = [[(x - low) / (high - low or 1.0) for x, (low, high) in zip(row, ranges, strict=True)] for row in front]
    bulging = min(range(len(front)), key=lambda index: sum(scaled[index]))
    if sum(scaled[bulging]) < min(sum(scaled[end]) for end in ends(front)) - _FLAT:
        return bulging
    return min(range(len(front)), key=lambda index: max(scaled[index]))


def ends(front: Sequence[Row]) -> list[int]:
    """For each objective, the member that is best in it."""
    return [column.index(min(column)) for column in zip(*front, strict=True)]
