"""Takes a local search's finished trials into its trust region."""

import numpy as np

from bbopt.models.samples import Samples
from bbopt.search.auto.state import Trial, TrustRegion, key_of, row_of
from bbopt.search.auto.trust_region import merit, next_crash_margin, next_radius, reduction_ratio
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Values


def merits(samples: Samples, region: TrustRegion) -> Values | None:
    """None before the first step, and after the constraints have changed."""
    if len(region.penalties) != len(samples.limits):
        return None
    return merit(samples.objective, samples.violations, np.array(region.penalties))


def judge_trials(situation: Situation, region: TrustRegion) -> None:
    """A trial that is neither finished nor running has been withdrawn, and is forgotten."""
    trials, region.trials = region.trials, []
    for trial in trials:
        row = row_of(situation.samples.points, trial.point)
        if row is not None:
            _judge(situation, region, trial, row)
        elif row_of(situation.pending, trial.point) is not None:
            region.trials.append(trial)


def _judge(situation: Situation, region: TrustRegion, trial: Trial, row: int) -> None:
    samples, settings = situation.samples, situation.settings.local.region
    is_leader = row == samples.ranking[0]
    if is_leader:
        situation.state.leader = trial.point  # it is no news from elsewhere
    origin, centre = row_of(samples.points, trial.origin), row_of(samples.points, region.centre)
    values = merits(samples, region)
    if origin is None or centre is None or values is None:
        return

    is_incomplete = not samples.succeeded[row]
    if samples.crashed[row] or trial.along_crash_edge:
        region.crash_margin = next_crash_margin(region.crash_margin, bool(samples.crashed[row]), settings)
    if trial.forecasts and not is_incomplete:
        region.follows_kinks = bool(np.abs(samples.objective[row] - np.array(trial.forecasts)).argmin())
    is_best = is_leader and samples.feasible[row]
    region.since_feasible = 0 if is_best else region.since_feasible + 1
    # A near miss can outweigh the feasible trials beside it for ever, as they pay for their margins.
    if is_best or (values[row] < values[centre] and not is_incomplete):
        region.centre = key_of(samples.points[row])
    if trial.predicted_reduction is None:
        return

    ratio = -1.0 if is_incomplete else reduction_ratio(values[origin] - values[row], trial.predicted_reduction)
    region.failures = region.failures + 1 if ratio < settings.eta1 else 0
    if region.failures and region.failures % situation.settings.patience(situation.space.free_count) == 0:
        region.pause += 1
    if is_incomplete:
        region.radius *= settings.crash_shrink
        region.pause += trial.along_crash_edge  # closing in on an edge takes many runs, and a better basin may wait
    else:
        step = float(np.abs(samples.points[row] - samples.points[origin]).max())
        region.radius = next_radius(region.radius, step, ratio, situation.space.dimension, settings)
