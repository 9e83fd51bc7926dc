"""With cheap fidelities, the cheapest is searched first, and each dearer one begins with what did well below it."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bbopt.problem.methods import InitialDesign
from bbopt.search.auto.fidelities import APART, TRUSTED, trusts_cheap
from bbopt.search.auto.global_step import GlobalStep
from bbopt.search.designs import LatinHypercube, fill_space, gaps_to
from bbopt.search.infill import FEWEST_SUCCESSES
from bbopt.search.situation import Situation, Step, Suggestion

FIRST_RUNS = 8  # times n + 1: those of the cheapest fidelity before any other
FIRST_COST = 0.4  # times n + 1: the most that they cost, in true runs
SPREAD_SHARE = 0.3  # of them, the initial design
FURTHER_COST = 0.2  # of searching it on, for each true run, while it is trusted
HOPELESS = 5  # failures, with no success, after which a cheap fidelity is left alone


@dataclass(frozen=True)
class Scouting:
    local_search: Step
    global_step: GlobalStep

    def __call__(self, situation: Situation) -> Suggestion | None:
        ladder = [level for level in (*situation.cheaper, situation) if not _is_hopeless(level)]
        if len(ladder) < 2:
            return None
        trusted = self._judge(situation)
        true_runs = trusted * (len(situation.tried) - FEWEST_SUCCESSES)
        if situation.task.may_run_cheap and (suggestion := self._scout(ladder[0], true_runs)):
            return replace(suggestion, fidelity=ladder[0].fidelity)
        for below, above in pairwise(ladder if situation.task.may_run_cheap else (ladder[0], situation)):
            if suggestion := _promote(below, above, trusted):
                return replace(suggestion, fidelity=above.fidelity)
        return None

    def _judge(self, situation: Situation) -> bool:
        """Whether the cheap fidelities explain the true runs. It is asked anew after each of those."""
        notes, count = situation.notes, len(situation.samples)
        if notes.get("judged") != count:
            outlook = self.global_step.outlook(situation)
            notes["judged"], notes[TRUSTED] = count, outlook is not None and trusts_cheap(outlook.models)
        return bool(notes[TRUSTED])

    def _scout(self, cheapest: Situation, true_runs: int) -> Suggestion | None:
        cost, unknowns = cheapest.task.costs[len(cheapest.cheaper)], cheapest.space.free_count + 1
        first = max(round(min(FIRST_RUNS, FIRST_COST / cost) * unknowns), FEWEST_SUCCESSES + 1)
        if len(cheapest.tried) >= min(first + true_runs * FURTHER_COST / cost, cheapest.space.size):
            return None
        design = LatinHypercube(lambda _: max(round(SPREAD_SHARE * first), FEWEST_SUCCESSES), centred=True)
        by_default = replace(cheapest, task=replace(cheapest.task, design=InitialDesign()))
        return design(by_default) or self.local_search(cheapest) or self.global_step(cheapest) or fill_space(cheapest)


def _is_hopeless(level: Situation) -> bool:
    return level.fidelity is not None and len(level.samples) >= HOPELESS and not level.samples.succeeded.any()


def _promote(below: Situation, above: Situation, trusted: bool) -> Suggestion | None:
    """The best design of the fidelity below. At first, others far from it follow, which put that to the test."""
    samples, tried = below.samples, above.tried
    is_first = len(tried) < FEWEST_SUCCESSES
    if len(samples.ranking) and (is_first or (trusted and samples.objective_count == 1)):
        best = samples.points[samples.ranking[:1]]
        if gaps_to(best, tried)[0] > APART:
            return Suggestion(best, "design" if is_first else "global", "it is the best at a cheaper fidelity")
    if not is_first:
        return None
    if (gaps := gaps_to(members := samples.points[samples.front], tried)).max(initial=0.0) > APART:
        return Suggestion(members[np.argsort(-gaps)], "design", "it is on the front of a cheaper fidelity")
    middle = above.domain.middle
    others = np.vstack([middle[gaps_to(middle, tried) > APART], fill_space(above).points])
    return Suggestion(others, "design", "it shows how far a cheaper fidelity can be trusted")
