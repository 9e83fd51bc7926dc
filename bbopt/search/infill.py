"""The classic step of surrogate-based search: model each response, impute failed runs, maximize a criterion."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from bbopt.search.criteria import KnownResponse, Models
from bbopt.search.imputation import Imputation
from bbopt.search.maximizer import Evolution
from bbopt.search.samples import Samples
from bbopt.search.selection import thinned
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Points, Values
from bbopt.surrogates.mixture import Mixture

FEWEST_SUCCESSES = 3  # with fewer, a prediction has no variance
MOST_SAMPLES = 500  # successes, and as many failures: beyond that a proposal would take minutes
LEADERS = 5  # the maximizer looks closely around so many of the best samples


@dataclass(frozen=True, kw_only=True)
class Infill:
    surrogate: Callable[[Points, Values], Mixture]
    imputation: Imputation
    criterion: Callable[[Models, float | None, Points], Values]
    maximizer: Evolution

    def __call__(self, situation: Situation) -> Suggestion | None:
        samples = situation.samples
        successes = thinned(samples, spacing=0.0, most=MOST_SAMPLES)
        if len(successes) < FEWEST_SUCCESSES:
            return None
        models = self._fit(situation, successes)
        if len(failed_at := samples.points[~samples.succeeded][-MOST_SAMPLES:]):
            imputed = self.imputation(models, successes, failed_at)
            models = self._fit(situation, successes.with_rows(failed_at, imputed, eligible=False))
        models, believed = models.expecting(situation.pending, successes)
        score = partial(self.criterion, models, believed.best)
        leaders = successes.points[successes.ranking[:LEADERS]]
        points, _ = self.maximizer.maximize(score, situation.domain, leaders, situation.rng)
        return global_suggestion(points, believed.best)

    def _fit(self, situation: Situation, samples: Samples) -> Models:
        known = situation.known_objective
        objective = KnownResponse(known) if known else self.surrogate(samples.points, samples.objective)
        constraints = tuple(self.surrogate(samples.points, values) for values in samples.responses.T[1:])
        return Models(objective, constraints, samples.limits)


def global_suggestion(points: Points, best: float | None) -> Suggestion:
    if best is None:
        return Suggestion(points, "feasibility", "nothing is feasible yet, and this is the likeliest design to be")
    return Suggestion(points, "global", "of all designs, this has the greatest expected improvement")
