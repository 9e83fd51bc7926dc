"""Which fidelity a design is best run at."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.models.modeller import FEWEST_SUCCESSES
from bbopt.models.models import Models
from bbopt.models.samples import ends_of
from bbopt.models.selection import thinned
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Array, Indices


def shares_best_basin(situation: Situation) -> bool:
    """Whether the best sample lies near the best of a cheaper fidelity. If not, it may only be the best of a few."""
    own, *cheap = (each.samples.points[each.samples.ranking[:1]] for each in (situation, *situation.cheaper))
    return bool((cdist(own, np.vstack([own[:0], *cheap])) <= situation.settings.fidelities.apart).any())


def at_best_fidelity(suggestion: Suggestion, situation: Situation, models: Models) -> Suggestion:
    """The fidelity that removes the most variance at the best candidate for its cost (Huang et al. 2006)."""
    state = situation.state
    if not (state.trusts_cheap and situation.task.may_run_cheap and len(suggestion.points)):
        return suggestion
    levels = [level for level in reversed(situation.cheaper) if len(thinned(level.samples)) >= FEWEST_SUCCESSES]
    point = suggestion.points[0]
    shares = models.outputs.inherited_shares(point)[:, _deciding(situation, models, point)].max(axis=1, initial=0.0)
    costs = np.array([situation.task.costs[len(level.cheaper)] for level in levels])[: len(shares)]
    spent, state.spent_cheaply = state.spent_cheaply, 0.0
    if not (shares > costs).any() or spent >= situation.settings.fidelities.cost_between:
        return suggestion
    best = int((shares / costs).argmax())
    if not levels[best].domain.first_new(point[None]):
        return suggestion
    state.spent_cheaply = spent + float(costs[best])
    why = f"{suggestion.why}; a cheap run removes {100 * shares[best]:.0f}% of the doubt about it"
    return replace(suggestion, why=why, fidelity=levels[best].fidelity)


def _deciding(situation: Situation, models: Models, point: Array) -> Indices:
    """The outputs of the objectives, and of the constraints that the point may violate."""
    goals = models.goals
    log_probabilities = models.predict(point[None])[1].log_probability(*ends_of(goals.limits))[0]
    in_doubt = np.flatnonzero(log_probabilities < np.log1p(-situation.settings.fidelities.in_doubt))
    return np.union1d(goals.objectives.outputs_of(range(len(goals.objectives))), goals.constraints.outputs_of(in_doubt))
