"""Which fidelity a design is best run at."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.search.criteria import Models
from bbopt.search.infill import FEWEST_SUCCESSES
from bbopt.search.selection import thinned
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Array
from bbopt.surrogates.cokriging import inherited_shares, trust_in_cheap
from bbopt.surrogates.mixture import Mixture

TRUSTED, SPENT = "trusts cheap", "spent cheaply"  # notes
TRUST = 0.7  # the weight that the models must give a cheap fidelity, or no more is spent on it
IN_DOUBT = 0.02  # a limit counts toward the choice if it is this likely to be missed
APART = 0.15  # designs this far from each other lie in different places
PATIENCE = 0.3  # in true runs: the most to spend on cheap ones in their place, between two of them


def informative(situation: Situation) -> list[Situation]:
    """The cheaper fidelities that have a model, the cheapest first."""
    return [level for level in situation.cheaper if len(thinned(level.samples)) >= FEWEST_SUCCESSES]


def trusts_cheap(models: Models) -> bool:
    mixtures = [model for model in (models.objective, *models.constraints) if isinstance(model, Mixture)]
    return sum(map(trust_in_cheap, mixtures)) > TRUST * len(mixtures)


def shares_best_basin(situation: Situation) -> bool:
    """Whether the best sample lies near the best of a cheaper fidelity. If not, it may only be the best of a few."""
    own, *cheap = (s.points[s.ranking[:1]] for s in (situation.samples, *(each.samples for each in situation.cheaper)))
    return bool((cdist(own, np.vstack([own[:0], *cheap])) <= APART).any())


def at_best_fidelity(suggestion: Suggestion, situation: Situation, models: Models) -> Suggestion:
    """The fidelity that removes the most doubt about the best candidate for its cost (Huang et al. 2006)."""
    levels = informative(situation)[::-1]
    if not levels or not len(suggestion.points) or not (situation.notes.get(TRUSTED) and situation.task.may_run_cheap):
        return suggestion
    point, costs = suggestion.points[0], np.array([situation.task.costs[len(level.cheaper)] for level in levels])
    shares = np.zeros(len(levels))
    for model in _deciding(models, point, situation.samples.objective_count):
        inherited = inherited_shares(model, point)
        shares[: len(inherited)] = np.maximum(shares[: len(inherited)], inherited)
    best = int((shares / costs).argmax())
    spent = situation.notes.pop(SPENT, 0.0)
    if not shares[best] > costs[best] or spent >= PATIENCE or not levels[best].domain.first_new(point[None]):
        return suggestion
    situation.notes[SPENT] = spent + float(costs[best])
    why = f"{suggestion.why}; a cheap run removes {100 * shares[best]:.0f}% of the doubt about it"
    return replace(suggestion, why=why, fidelity=levels[best].fidelity)


def _deciding(models: Models, point: Array, objective_count: int) -> list[Mixture]:
    """The models of the objectives, and of the constraints that the point may break."""
    deciding = [models.objective, *models.constraints[: objective_count - 1]]
    for model, limit in list(zip(models.constraints, models.limits, strict=True))[objective_count - 1 :]:
        if model.predict(point[None]).log_probability(limit.lower, limit.upper)[0] < np.log1p(-IN_DOUBT):
            deciding.append(model)
    return [model for model in deciding if isinstance(model, Mixture)]
