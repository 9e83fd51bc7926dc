"""Random noise: a run that tests for it, and the design that is believed best in spite of it."""

from dataclasses import replace

import numpy as np

from bbopt.search.auto.modelling import Modeller
from bbopt.search.criteria import KnownResponse, Models
from bbopt.search.infill import FEWEST_SUCCESSES
from bbopt.search.noise import TWIN_OFFSET
from bbopt.search.samples import Samples
from bbopt.search.selection import nearest, thinned
from bbopt.search.situation import Situation, Suggestion
from bbopt.search.task import Estimate
from bbopt.surrogates.arrays import Values
from bbopt.surrogates.kernels import Frame

FURTHER = 3.0
SUSPECTED, TESTED, REPLICATED = "suspected", "tested", "replicated"  # the stages of the note "noise"


def scatters(samples: Samples, centre: Samples) -> bool:
    """Whether the objective differs about as much right beside the centre as it does several times further off."""
    count = samples.points.shape[1] + 1
    others = nearest(samples[samples.succeeded], centre.points[0], len(samples))[1:]
    distances = np.linalg.norm(others.points - centre.points[0], axis=1)
    changes = np.abs(others.objective - centre.objective[0])
    further = changes[distances > FURTHER * distances[:count].max()][:count]
    return bool(len(further) and np.median(changes[:count]) > np.median(further) / 2)


def probe_noise(situation: Situation) -> Suggestion | None:
    """Once scatter has been seen: a twin of the best design. If that disagrees, a true replicate settles it."""
    samples, notes, space = situation.samples, situation.notes, situation.space
    if situation.task.noise != "auto" or not len(samples.ranking):
        return None
    best = samples.points[samples.ranking[0]]
    if notes.get("noise") == SUSPECTED and space.real.any():
        notes["noise"] = TESTED
        offsets = np.outer([1, -1, 10, -10], np.where(space.real, TWIN_OFFSET, 0.0) * np.where(best < 0.5, 1, -1))
        why = "the results scatter; this all but repeats the best design, to see whether they do so at random"
        return Suggestion(space.box.clip(best + offsets), "replicate", why)
    if notes.get("noise") == TESTED and situation.noise == "random":
        notes["noise"] = REPLICATED
        return Suggestion(best[None], "replicate", "the results seem random; this repeats the best design", repeat=True)
    return None


def denoised(samples: Samples, models: Models) -> Samples:
    """The samples with the responses that the models believe lie behind them."""
    return replace(samples, responses=models.guesses(samples.points))


def believed_best(modeller: Modeller, situation: Situation) -> Estimate | None:
    """Of the runs that came out feasible, the one whose noise-free objective is most surely low."""
    samples = situation.samples
    successes, candidates = thinned(samples, spacing=0.0), np.flatnonzero(samples.feasible)
    if len(successes) < FEWEST_SUCCESSES or not len(candidates) or not situation.space.dimension:
        return None
    models = modeller.fit(situation, successes, Frame.of_unit_cube(situation.space.dimension))
    likely = models.log_feasibility(samples.points[candidates]) > np.log(0.5)
    candidates = candidates[likely] if likely.any() else candidates
    best = int(candidates[models.objective.guess(samples.points[candidates], 1.0).argmin()])
    if isinstance(models.objective, KnownResponse):
        return Estimate(best, *[float(samples.objective[best])] * 3)
    prediction = models.objective.predict(samples.points[best][None])
    quantiles: list[Values] = [prediction.quantile(probability) for probability in (0.5, 0.025, 0.975)]
    return Estimate(best, *(quantile.item() for quantile in quantiles))
