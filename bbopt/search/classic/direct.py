"""DIRECT (Jones, Perttunen and Stuckman 1993), one design at a time.

SciPy's is run from its start and answered from the history, until it asks for a design that has not been tried.
"""

import numpy as np
from scipy.optimize import direct

from bbopt.search.classic.penalty import penalized
from bbopt.search.cube import Cube
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Array, Points

# Discrete variables and known constraints send many rectangles to one design, so it may ask this often for each.
QUESTIONS_PER_DESIGN = 10


class _Replay:
    """Failed, running and inadmissible designs count as the worst that was seen (Koullias 2013, section 4.3)."""

    def __init__(self, situation: Situation) -> None:
        self._domain, self.cube = situation.domain, Cube(situation.space)
        samples = situation.samples
        self._worst = float(samples.objective[samples.succeeded].max()) if samples.succeeded.any() else 0.0
        values = np.append(np.nan_to_num(samples.objective, nan=self._worst), [self._worst] * len(situation.pending))
        self._values = {tuple(point): value for point, value in zip(situation.tried.tolist(), values, strict=True)}
        self.untried: Points | None = None

    def __call__(self, place: Array) -> float:
        if self.untried is None and (design := self._domain.first_new(self._admitted(place), repeat=True)):
            point = self._domain.space.encode([design])
            if (value := self._values.get(tuple(point[0].tolist()))) is not None:
                return float(value)
            self.untried = point
        return self._worst

    def _admitted(self, place: Array) -> Points:
        return self._domain.admit(self.cube.points(place[None]))


def _divide(situation: Situation) -> Suggestion | None:
    replay = _Replay(situation)
    most = QUESTIONS_PER_DESIGN * (len(situation.tried) + 10)
    bounds = [(0.0, 1.0)] * replay.cube.dimension
    direct(replay, bounds, maxfun=most, maxiter=most, locally_biased=False, vol_tol=0.0, len_tol=0.0)
    if replay.untried is None:
        return None
    return Suggestion(replay.untried, "global", "the centre of a third of a rectangle that may hold the optimum")


direct_step = penalized(_divide, steady=True)  # new weights send the replay down other paths
