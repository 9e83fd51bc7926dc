"""Random noise: a run that tests for it, and the design that is believed best in spite of it."""

import numpy as np

from bbopt.models.models import Models
from bbopt.models.noise import TWIN_OFFSET
from bbopt.models.samples import Samples
from bbopt.models.selection import nearest
from bbopt.problem.front import knee, non_dominated
from bbopt.search.auto.state import TrustRegion
from bbopt.search.situation import Situation, Suggestion
from bbopt.search.task import Estimate
from bbopt.surrogates.arrays import Points, Values

FURTHER = 3.0
LEAST_WORTH = 1e-6


def is_noise_limited(situation: Situation, region: TrustRegion, centre: Samples) -> bool:
    """Whether noise hides what a local search has left to gain. If none is known of, a test for it is now due."""
    has_stalled = region.failures >= situation.settings.patience(situation.space.free_count)
    if not has_stalled or not _scatters(situation.samples, centre):
        return False
    situation.state.noise_test = situation.state.noise_test or "due"
    return situation.noise in ("random", "repeatable")


def _scatters(samples: Samples, centre: Samples) -> bool:
    """Whether the objective differs about as much right beside the centre as it does several times further off."""
    count = samples.points.shape[1] + 1
    others = nearest(samples[samples.succeeded], centre.points[0], len(samples))[1:]
    distances = np.linalg.norm(others.points - centre.points[0], axis=1)
    changes = np.abs(others.objective - centre.objective[0])
    further = changes[distances > FURTHER * distances[:count].max(initial=0.0)][:count]
    return bool(len(further) and np.median(changes[:count]) > np.median(further) / 2)


def probe_noise(situation: Situation) -> Suggestion | None:
    """Once scatter has been seen: a twin of the best design. If that disagrees, a true replicate settles it."""
    samples, state, space = situation.samples, situation.state, situation.space
    if situation.task.noise != "auto" or not state.noise_test or not len(samples.ranking):
        return None
    best = samples.points[samples.ranking[0]]
    if state.noise_test == "due" and space.real.any():
        state.noise_test = "twinned"
        offsets = np.outer([1, -1, 10, -10], np.where(space.real, TWIN_OFFSET, 0.0) * np.where(best < 0.5, 1, -1))
        why = "the results scatter; this all but repeats the best design, to see whether they do so at random"
        return Suggestion(space.box.clip(best + offsets), "replicate", why)
    if state.noise_test == "twinned" and situation.noise == "random":
        state.noise_test = "replicated"
        return Suggestion(best[None], "replicate", "the results seem random; this repeats the best design", repeat=True)
    return None


def denoised(samples: Samples, models: Models) -> Samples:
    """The samples with the responses that the models believe lie behind them."""
    return samples.with_responses(models.medians(samples.points))


def log_worth_of_noisy_run(models: Models, points: Points) -> Values:
    """The factor of augmented expected improvement (Huang et al. 2006): one more replicate tells ever less."""
    exact, noisy = (models.predict(points, with_noise)[0].std[:, 0] for with_noise in (False, True))
    noise_share = np.sqrt(np.maximum(1 - np.square(exact / noisy), 0.0))
    worth: Values = np.log(np.maximum(1 - np.nan_to_num(noise_share), LEAST_WORTH))
    return worth


def believed_best(situation: Situation) -> Estimate | None:
    """Of the runs that came out feasible, the one whose noise-free objective is most surely low; or their front."""
    samples, candidates = situation.samples, np.flatnonzero(situation.samples.feasible)
    if not len(candidates) or not situation.space.dimension or (models := situation.modeller.whole) is None:
        return None
    is_likely = models.log_feasibility(samples.points[candidates]) > np.log(0.5)
    candidates = candidates[is_likely] if is_likely.any() else candidates
    objectives = models.predict(samples.points[candidates])[0]
    pessimistic = objectives.median + objectives.std
    members = non_dominated(pessimistic.tolist())
    best = int(candidates[members[knee(pessimistic[members].tolist())] if samples.has_front else members[0]])
    front = tuple(candidates[members].tolist()) if samples.has_front else ()
    objective = models.predict(samples.points[[best]])[0]
    mean, lower, upper = (float(objective.quantile(probability)[0, 0]) for probability in (0.5, 0.025, 0.975))
    if situation.task.known_objective:
        mean = lower = upper = float(samples.objective[best])
    return Estimate(best, mean, lower, upper, front)
