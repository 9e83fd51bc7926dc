"""The simplest account of where runs fail: one variable, beyond one value."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import gammaln, logsumexp

from bbopt.problem.variables import Categorical, Design, Value, Variable
from bbopt.surrogates.arrays import Array, Indices, Mask

SIGNIFICANCE = 0.05  # that chance alone would give so telling a rule, on one of the variables
_RULES_PER_VARIABLE = 10  # as many independent tries as all the thresholds on one variable amount to


@dataclass(frozen=True)
class Place:
    variable: Variable
    relation: Literal["at least", "at most", "equal to"]
    value: Value
    runs: int  # there
    failures: int


def crash_place(variables: Sequence[Variable], designs: Sequence[Design], failed: Sequence[bool]) -> Place | None:
    """The place where failures are most surely commoner than elsewhere, by Fisher's exact test."""
    places = [place for variable in variables for place in _places(variable, designs, np.array(failed, dtype=bool))]
    chances = [_log_chance(place, len(designs), sum(failed)) for place in places]
    if not places or min(chances) > np.log(SIGNIFICANCE / (_RULES_PER_VARIABLE * len(variables))):
        return None
    return places[int(np.argmin(chances))]


def _places(variable: Variable, designs: Sequence[Design], failed: Mask) -> Iterator[Place]:
    values = np.array([design[variable.name] for design in designs])
    candidates = np.unique(values[failed])
    for value in candidates[:: len(candidates) // 50 + 1]:
        if isinstance(variable, Categorical):
            yield Place(variable, "equal to", value.item(), *_counts(failed[values == value]))
        else:
            yield Place(variable, "at least", value.item(), *_counts(failed[values >= value]))
            yield Place(variable, "at most", value.item(), *_counts(failed[values <= value]))


def _counts(failed: Mask) -> tuple[int, int]:
    return len(failed), int(failed.sum())


def _log_chance(place: Place, runs: int, failures: int) -> float:
    """ln of the hypergeometric tail: that so many or more of the failures fall there, if they strike at random."""
    inside = np.arange(place.failures, min(place.runs, failures) + 1)
    ways = _log_choose(place.runs, inside) + _log_choose(runs - place.runs, failures - inside)
    return float(logsumexp(ways) - _log_choose(runs, failures))


def _log_choose(count: int, chosen: Indices | int) -> Array:
    ways: Array = gammaln(count + 1) - gammaln(chosen + 1) - gammaln(count - chosen + 1)
    return ways
