"""Local searches: where one starts, when it leaves a turn to the global step, and when it ends.

There is one at a time, with one trial under way. It follows the best sample; once that is settled, other basins.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np

from bbopt.search.auto.basins import in_known_hollow, next_start, settle
from bbopt.search.auto.descent import FIRST_RADIUS, SAME_POINT, Descent, merits, row_of
from bbopt.search.auto.fidelities import TRUSTED, at_best_fidelity, shares_best_basin
from bbopt.search.auto.local_step import LocalStep, Trial
from bbopt.search.auto.random_noise import SUSPECTED, scatters
from bbopt.search.samples import Samples
from bbopt.search.selection import thinned
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Array

START = 3.0  # times n + 1: the evaluations before the first local step
EARLIEST = 5  # and the fewest, where derivatives stand in for evaluations
REST = 4  # global steps before a search in another basin
REVIEW = 2  # times n + 1: the evaluations after which a best sample that is unbeaten gets one more trial
REVIEW_RADIUS = 0.02
LEAST_RADIUS = 1e-6
RELATIVE_PRECISION = 1e-5  # of the objective; or of its spread, if that is less
ABSOLUTE_PRECISION = 1e-10  # of its spread, for an objective that tends to zero
CHEAP_LENIENCE = 100.0  # a cheap fidelity's last digits say nothing of the truth
CATCH_UP = 0.08  # of its lag behind the best, or of its misses: what a search must expect to make up at each step
NOISY_SETBACKS = 3  # in a row, before noise is considered as their cause
POLISH = 0.05  # of the objective's spread: a trial that gains less can wait
WORTH_A_DETOUR = 0.03  # of that spread, as an expected gain


@dataclass(frozen=True)
class LocalSearch:
    step: LocalStep
    detour: Callable[[Situation, Array, float], Suggestion | None]  # from a centre, for at least this expected gain

    def __call__(self, situation: Situation) -> Suggestion | None:
        samples, notes, n = situation.samples, situation.notes, situation.space.free_count
        if not _is_due(situation):
            return None
        descent = Descent(**notes["descent"]) if "descent" in notes else None
        if descent and descent.trial and row_of(situation.pending, descent.trial) is not None:
            return None
        notes.pop("descent", None)
        if descent:
            descent.judge(samples)
        descent = _current(situation, descent)
        if descent is None or (row := row_of(samples.points, descent.centre)) is None:
            return None
        suggestion = None
        if descent.rest:
            descent.rest -= 1
        elif (suggestion := self._advance(situation, descent, samples[row : row + 1])) is None:
            settle(situation, samples.points[row])
            if row == samples.ranking[0] and not descent.reviews:
                notes["review"] = len(samples) + REVIEW * (n + 1)
            return None
        notes["descent"] = asdict(descent)
        return suggestion

    def _advance(self, situation: Situation, descent: Descent, centre: Samples) -> Suggestion | None:
        """The descent's next trial, or None if it has ended."""
        if descent.radius < LEAST_RADIUS or not centre.succeeded[0] or _drowned(situation, descent, centre):
            return None
        tolerance = _tolerance(situation.samples, centre) * (1 if situation.fidelity is None else CHEAP_LENIENCE)
        trial = self.step.trial(situation, descent, centre, tolerance)
        points = situation.domain.admit(trial.point[None])
        if not len(points) or not np.isfinite([trial.gain, *trial.prices]).all():
            return None
        if (np.abs(situation.tried - points[0]).max(axis=1) < SAME_POINT).any():
            return None
        owed = descent.reviews and descent.gain is None  # the models' word that nothing is left has not been tested
        if not owed and not _worth_a_run(situation, centre, trial, tolerance):
            return None
        if detour := self._detour(situation, descent, trial):
            return detour
        where = "the best so far" if centre.feasible[0] and centre.best == situation.samples.best else "a promising one"
        why = f"{trial.kind} within {100 * descent.radius:.2g}% of each range from {where}"
        suggestion = at_best_fidelity(Suggestion(points, "local", why), situation, trial.models)
        if suggestion.fidelity is None:
            descent.trial, descent.gain, descent.prices = points[0].tolist(), trial.gain, trial.prices.tolist()
            descent.forecasts = list(trial.forecasts)
        return suggestion

    def _detour(self, situation: Situation, descent: Descent, trial: Trial) -> Suggestion | None:
        """Limits cut a space into islands. Before the last digits of one are sought, the models may know a better."""
        samples = situation.samples
        if not (descent.detours and samples.limits) or samples.best is None or len(situation.pending):
            return None
        if situation.noise == "random" or not trial.gain < POLISH * (spread := _spread(samples)):
            return None
        detour = self.detour(situation, np.array(descent.centre), max(trial.gain, WORTH_A_DETOUR * spread))
        descent.detours = descent.detours - 1 if detour else 0
        return detour


def _is_due(situation: Situation) -> bool:
    samples, unknowns = situation.samples, (situation.space.free_count + 1) / situation.worth
    if samples.objective_count > 1 and samples.best is not None:
        return False
    if situation.notes.get(TRUSTED) and ("descent" in situation.notes or shares_best_basin(situation)):
        return len(samples.ranking) > 0
    is_spread = len(samples) >= max(START * unknowns, EARLIEST)
    return is_spread and samples.succeeded.sum() >= unknowns + 2 and len(samples.ranking) > 0


def _current(situation: Situation, descent: Descent | None) -> Descent | None:
    """The descent to go on with: from a new best sample; else the one under way, a review, or one in a new basin."""
    samples = situation.samples
    leader = samples.ranking[0]
    point = samples.points[leader].tolist()
    centre = row_of(samples.points, descent.centre) if descent else None
    is_new = row_of(np.array([situation.notes.get("leader", np.full(len(point), np.inf))]), point) is None
    situation.notes["leader"] = point
    if descent is None or centre is None:
        if is_new:
            return Descent(point)
        if len(samples) >= situation.notes.get("review", np.inf):
            del situation.notes["review"]
            return Descent(point, REVIEW_RADIUS, reviews=True)
        start = next_start(situation)
        return None if start is None else Descent(start.tolist(), rest=REST)
    if not is_new or centre == leader:
        return descent
    # On the way to an equality, the centre may be a near miss that is worth more than the best feasible sample.
    if descent.prices and np.diff(merits(samples, np.array(descent.prices))[[centre, leader]]).item() >= 0:
        return descent
    distance = float(np.abs(samples.points[leader] - descent.centre).max())
    return Descent(point, min(max(descent.radius, distance), FIRST_RADIUS))


def _spread(samples: Samples) -> float:
    objective = thinned(samples).objective
    return float(np.median(objective) - objective.min())


def _tolerance(samples: Samples, centre: Samples) -> float:
    spread = _spread(samples)
    return max(RELATIVE_PRECISION * min(abs(float(centre.objective[0])), spread), ABSOLUTE_PRECISION * spread)


def _drowned(situation: Situation, descent: Descent, centre: Samples) -> bool:
    """Whether noise hides what is left to gain. If none is known of, it is now suspected."""
    if descent.setbacks < NOISY_SETBACKS or not scatters(situation.samples, centre):
        return False
    situation.notes.setdefault("noise", SUSPECTED)
    return situation.noise in ("random", "repeatable")


def _worth_a_run(situation: Situation, centre: Samples, trial: Trial, tolerance: float) -> bool:
    if trial.restored < CATCH_UP:
        return False
    best = situation.samples.best
    if best is None:
        return True
    lag = float(centre.objective[0]) - best
    if lag > tolerance and in_known_hollow(situation, trial.point):
        return False
    if centre.feasible[0]:
        return trial.gain > max(tolerance, CATCH_UP * lag)
    return lag <= 0 or trial.gain > CATCH_UP * (float(merits(centre, trial.prices)[0]) - best)
