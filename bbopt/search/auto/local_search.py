"""Local searches: where one starts, when it leaves a turn to the global step, and when it ends.

There is one at a time. It follows the best sample, and once that has converged, other basins.
"""

from dataclasses import replace

import numpy as np

from bbopt.models.samples import Samples
from bbopt.models.selection import thinned
from bbopt.search.auto.basins import in_known_basin, mark_converged, next_start
from bbopt.search.auto.fidelities import at_best_fidelity, shares_best_basin
from bbopt.search.auto.judging import judge_trials, merits
from bbopt.search.auto.local_step import Candidate, LocalStep
from bbopt.search.auto.random_noise import is_noise_limited
from bbopt.search.auto.state import Trial, TrustRegion, key_of, row_of
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Array


def local_search(situation: Situation) -> Suggestion | None:
    state, samples = situation.state, situation.samples
    if not _is_due(situation):
        return None
    if state.region:
        judge_trials(situation, state.region)
    region = state.region = _current_region(situation, state.region)
    row = row_of(samples.points, region.centre) if region else None
    if region is None or row is None:
        return None
    if len(region.trials) >= situation.settings.concurrent_trials(situation.space.free_count):
        return None
    if region.pause:
        region.pause -= 1
        return None
    suggestion = _advance(situation, region, samples[row : row + 1])
    if suggestion is None and not region.trials:
        mark_converged(situation, samples.points[row])
        state.region = None
    return suggestion


def _is_due(situation: Situation) -> bool:
    samples, state = situation.samples, situation.state
    if not len(samples.ranking) or (samples.has_front and samples.best is not None):
        return False
    if state.region or (state.trusts_cheap and shares_best_basin(situation)):
        return True
    return len(situation.tried) >= situation.exploring


def _current_region(situation: Situation, region: TrustRegion | None) -> TrustRegion | None:
    """One around a new best sample; else the one under way; else one in a basin that has not been searched."""
    samples, state, settings = situation.samples, situation.state, situation.settings.local
    leader = samples.ranking[0]
    is_new = state.leader is None or row_of(samples.points[[leader]], state.leader) is None
    state.leader = key_of(samples.points[leader])
    state.has_finished &= not is_new
    centre = row_of(samples.points, region.centre) if region else None
    if region is None or centre is None or not samples.succeeded[centre]:
        is_luck = situation.noise == "random" and in_known_basin(situation, samples.points[[leader]])[0]
        if (is_new and not is_luck) or region:
            return _region_around(situation, samples.points[leader])
        if _is_final_search_due(situation, leader):
            state.has_finished = True
            return replace(
                _region_around(situation, samples.points[leader]), radius=settings.final_radius, is_final=True
            )
        start = next_start(situation)
        return None if start is None else _region_around(situation, start, pause=settings.pause_between_basins)
    # On the way to an equality, the centre may be a near miss that is worth more than the best feasible sample.
    values = merits(samples, region)
    if not is_new or centre == leader or (values is not None and values[leader] >= values[centre]):
        return region
    distance = float(np.abs(samples.points[leader] - samples.points[centre]).max())
    moved = _region_around(situation, samples.points[leader])
    moved.radius = min(max(region.radius, distance), moved.radius)
    return moved


def _is_final_search_due(situation: Situation, leader: int) -> bool:
    """The last digits are worth their runs only once the best sample has stood for a while."""
    unbeaten_for = len(situation.samples) - 1 - leader
    is_settled = unbeaten_for >= situation.settings.local.final_after * (situation.space.free_count + 1)
    has_digits = situation.fidelity is None and situation.noise != "random"
    return is_settled and has_digits and not situation.state.has_finished


def _region_around(situation: Situation, centre: Array, pause: int = 0) -> TrustRegion:
    settings = situation.settings.local.region
    return TrustRegion(key_of(centre), settings.first_radius, settings.first_crash_margin, pause=pause)


def _advance(situation: Situation, region: TrustRegion, centre: Samples) -> Suggestion | None:
    """The region's next trial, or None if no step is worth a run."""
    if region.radius < situation.settings.local.region.min_radius or is_noise_limited(situation, region, centre):
        return None
    if (step := LocalStep.of(situation, region, centre)) is None:
        return None
    tolerance = _tolerance(situation, region, centre)
    candidate = step.choose(tolerance)
    if candidate is None or not _is_worth_a_run(situation, centre, candidate, tolerance):
        return None
    where = "the best so far" if centre.feasible[0] and centre.best == situation.samples.best else "a promising one"
    why = f"{candidate.kind} within {100 * region.radius:.2g}% of each range from {where}"
    suggestion = at_best_fidelity(Suggestion(candidate.point[None], "local", why), situation, step.models)
    if suggestion.fidelity is None:
        region.penalties = [float(f"{penalty:.4g}") for penalty in candidate.penalties]
        region.since_feasible *= not candidate.restores
        trial = Trial(
            key_of(candidate.point),
            region.centre,
            predicted_reduction=candidate.reduction if candidate.resizes else None,
            along_crash_edge=candidate.along_crash_edge,
            forecasts=step.forecasts(candidate.point),
        )
        region.trials.append(trial)
    return suggestion


def _tolerance(situation: Situation, region: TrustRegion, centre: Samples) -> float:
    """A smaller reduction is below the precision that is sought, or too slow to catch up with the best."""
    settings, objective = situation.settings.local, thinned(situation.samples).objective
    spread = float(np.median(objective) - objective.min())
    relative_precision = settings.final_precision if region.is_final else settings.relative_precision
    relative = relative_precision * min(abs(float(centre.objective[0])), spread)
    lenience = 1.0 if situation.fidelity is None else settings.cheap_lenience
    precision = lenience * max(relative, settings.absolute_precision * spread)
    return max(precision, settings.catch_up * _lag(situation, centre))


def _lag(situation: Situation, centre: Samples) -> float:
    """How far the centre's objective lies above the best feasible one."""
    best = situation.samples.best
    return 0.0 if best is None else max(float(centre.objective[0]) - best, 0.0)


def _is_worth_a_run(situation: Situation, centre: Samples, candidate: Candidate, tolerance: float) -> bool:
    settings = situation.settings.local
    catch_up, lag = settings.catch_up, _lag(situation, centre)
    if candidate.restores:
        return True
    is_nearest_miss = situation.samples.best is None and not situation.state.converged
    if candidate.restored_share < (settings.least_restored if is_nearest_miss else catch_up):
        return False
    if lag > tolerance and in_known_basin(situation, candidate.point[None])[0]:
        return False
    if centre.feasible[0]:
        return candidate.reduction > tolerance
    return not lag or candidate.reduction > catch_up * (lag + float(centre.violations[0] @ candidate.penalties))
