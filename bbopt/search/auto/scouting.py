"""With cheap fidelities, the cheapest is searched first, and each dearer one begins with what did well below it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from bbopt.models.modeller import FEWEST_SUCCESSES
from bbopt.problem.methods import InitialDesign
from bbopt.search.auto.global_step import global_step
from bbopt.search.auto.local_search import local_search
from bbopt.search.auto.probes import probe_axes
from bbopt.search.designs import LatinHypercube, fill_space, gaps_to
from bbopt.search.situation import Situation, Suggestion


def scout(situation: Situation) -> Suggestion | None:
    ladder = [level for level in (*situation.cheaper, situation) if not _is_hopeless(level)]
    if len(ladder) < 2:
        return None
    trusted = _judge_cheap(situation)
    true_runs = trusted * (len(situation.tried) - FEWEST_SUCCESSES)
    if situation.task.may_run_cheap and (suggestion := _search_cheapest(ladder[0], true_runs)):
        return replace(suggestion, fidelity=ladder[0].fidelity)
    for below, above in pairwise(ladder if situation.task.may_run_cheap else (ladder[0], situation)):
        if suggestion := _promote(below, above, trusted):
            return replace(suggestion, fidelity=above.fidelity)
    return None


def _judge_cheap(situation: Situation) -> bool:
    """Whether the cheap fidelities explain the true runs. It is asked anew after each of those."""
    state = situation.state
    if state.judged_cheap_at != len(situation.samples):
        models = situation.modeller.whole
        state.judged_cheap_at, state.trusts_cheap = len(situation.samples), models is not None and models.trusts_cheap
    return state.trusts_cheap


def _search_cheapest(cheapest: Situation, true_runs: int) -> Suggestion | None:
    settings, n = cheapest.settings.fidelities, cheapest.space.free_count
    cost = cheapest.task.costs[len(cheapest.cheaper)]
    first = max(round(min(settings.first_runs, settings.first_cost / cost) * (n + 1)), FEWEST_SUCCESSES + 1)
    if len(cheapest.tried) >= min(first + true_runs * settings.further_cost / cost, cheapest.space.size):
        return None
    size = min(max(round(settings.design_share * first), FEWEST_SUCCESSES), cheapest.exploring)
    by_default = replace(cheapest, task=replace(cheapest.task, design=InitialDesign()))
    design = LatinHypercube(lambda _: size, centred=True)(by_default)
    return design or probe_axes(cheapest) or local_search(cheapest) or global_step(cheapest) or fill_space(cheapest)


def _is_hopeless(level: Situation) -> bool:
    has_failed_often = len(level.samples) >= level.settings.fidelities.hopeless
    return level.fidelity is not None and has_failed_often and not level.samples.succeeded.any()


def _promote(below: Situation, above: Situation, trusted: bool) -> Suggestion | None:
    """The best design of the fidelity below. At first, others far from it follow, which put that to the test."""
    samples, tried, apart = below.samples, above.tried, below.settings.fidelities.apart
    is_first = len(tried) < FEWEST_SUCCESSES
    if len(samples.ranking) and (is_first or (trusted and not samples.has_front)):
        best = samples.points[samples.ranking[:1]]
        if gaps_to(best, tried)[0] > apart:
            return Suggestion(best, "design" if is_first else "global", "it is the best at a cheaper fidelity")
    if not is_first:
        return None
    members = samples.points[samples.front]
    gaps = gaps_to(members, tried)
    if gaps.max(initial=0.0) > apart:
        return Suggestion(members[np.argsort(-gaps)], "design", "it is on the front of a cheaper fidelity")
    middle = above.domain.middle
    others = np.vstack([middle[gaps_to(middle, tried) > apart], fill_space(above).points])
    return Suggestion(others, "design", "it shows how far a cheaper fidelity can be trusted")
