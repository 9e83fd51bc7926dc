"""The settings of `auto`. docs/search.md gives each rule's source; the figures are heuristic."""

from dataclasses import dataclass, field

import numpy as np

from bbopt.models.modeller import FEWEST_SUCCESSES
from bbopt.models.priors import GLOBAL, LOCAL, Prior
from bbopt.search.maximizer import Evolution

_LOCAL_MAXIMIZER = Evolution(sample=100, offspring=50, generations=1)
_GLOBAL_MAXIMIZER = Evolution(sample=300, offspring=100, generations=4)


@dataclass(frozen=True, kw_only=True)
class TrustRegionSettings:
    """How a trust region follows its trials. Radii are shares of each variable's range."""

    first_radius: float = 0.15
    max_radius: float = 0.5
    min_radius: float = 1e-6
    eta1: float = 0.1  # a trial with a lower reduction ratio has failed
    eta2: float = 0.6  # and one with a higher lets the region grow
    expand: float = 2.0  # times the step
    keep: float = 0.8  # over n + 1 short steps: a region that collapses early crawls ever after
    shrink: float = 0.3  # over n + 1 failures: as many as it takes to learn a gradient afresh
    crash_shrink: float = 0.8

    # The margin to the edge of a crash region, in standard deviations. With these changes it
    # settles where 30% of the steps along the edge crash.
    first_crash_margin: float = 0.5
    margin_after_crash: float = 0.7
    margin_after_success: float = -0.3
    most_crash_margin: float = 0.7  # as a share of the margin that the centre has


@dataclass(frozen=True, kw_only=True)
class LocalSettings:
    region: TrustRegionSettings = field(default_factory=TrustRegionSettings)

    # The merit function. The floors are multiples of the ratio of the objective's gradient to
    # the constraint's.
    penalty_factor: float = 1.5  # times the multiplier
    least_penalty: float = 0.1  # the floor for an active constraint
    inactive_penalty: float = 1.0  # and for one whose violation would be a surprise

    # Landing inside the limits.
    back_off: float = 1.0  # standard deviations
    back_off_cost: float = 0.3  # the most of its predicted reduction that a step gives up for that
    restoration_back_off: float = 3.0  # the same two, for a step that aims at feasibility alone
    restoration_cost: float = 0.5
    restoration_overshoot: float = 0.1  # of the violation, in case the models are too sure

    # Steps of greatest expected improvement.
    maximizer: Evolution = _LOCAL_MAXIMIZER
    exploration_weight: float = 0.3  # of an expected improvement, against a predicted reduction
    least_exploration: float = 0.02  # the shortest such step, as a share of the radius

    most_kinked_variables: int = 4  # with more, the search for a kink's sides seldom succeeds

    # Steps for idle workers.
    widening: float = 1.5  # the factor on the radius for each trial that runs from the same centre
    same_trial: float = 0.3  # of its step: a candidate so near a running design would repeat it

    # When a search ends.
    precision: float = 1e-5  # of the objective's size, which counts as at most its spread
    least_size: float = 1e-3  # and as at least this share of its spread
    cheap_lenience: float = 100.0  # a cheap fidelity's last digits say nothing of the truth
    catch_up: float = 0.15  # what a step must make up of the lag behind the best, or of violations
    least_restored: float = 0.005  # in its place for the first search, while nothing is feasible
    same_basin: float = 0.05  # a search so near to where another ended would only repeat it

    # The final search, around a best sample that stays unbeaten.
    final_precision: float = 1e-7
    final_radius: float = 0.01
    final_spare: int = 2  # see `neighbour_count`: far samples would blur the last digits


@dataclass(frozen=True, kw_only=True)
class GlobalSettings:
    maximizer: Evolution = _GLOBAL_MAXIMIZER
    polish_radius: float = 0.3
    ei_margin: float = 0.05  # of the objective's spread: smaller gains are left to a local search
    modest_quantile: float = 0.75  # the objective to beat while nothing is feasible
    keep_off: float = 0.02  # from where a local search has converged
    boundary_prior: float = 3.0  # nats against a variable at its bound, at n + 1 samples
    least_band: float = 0.03  # the half-width that a narrow band is given, of its output's spread
    tolerated_crashes: float = 0.3  # the share of the runs beyond which only safe designs are run
    crash_margin: float = 0.5  # standard deviations from the edge, for a design to be safe
    crash_reach: float = 0.13  # over the root of d: further from every crash, no margin is asked


@dataclass(frozen=True, kw_only=True)
class FidelitySettings:
    """How much is spent on cheap fidelities. Costs are in true runs."""

    first_runs: int = 8  # times n + 1: those of the cheapest fidelity before any other
    first_cost: float = 0.4  # times n + 1: the most that they cost
    design_share: float = 0.3  # of them, the initial design
    further_cost: float = 0.2  # of searching it on, for each true run, while it is trusted
    cost_between: float = 0.3  # the most for cheap runs in the place of true ones, in a row
    hopeless: int = 5  # failures, with no success, after which a cheap fidelity is left alone
    least_risk: float = 0.02  # of being violated, for a limit to count in the choice of fidelity
    apart: float = 0.15  # designs this far from each other lie in different places


@dataclass(frozen=True, kw_only=True)
class Settings:
    local: LocalSettings = field(default_factory=LocalSettings)
    whole: GlobalSettings = field(default_factory=GlobalSettings)
    fidelities: FidelitySettings = field(default_factory=FidelitySettings)
    global_prior: Prior = GLOBAL
    local_prior: Prior = LOCAL
    models_crashes: bool = True
    exploring_units: float = 3.3  # times n + 1: the evaluations before the first local step
    exploring_sizes: tuple[float, float] = (9, 16)  # over these sizes, that falls to none
    least_exploring: int = 5  # where derivatives stand in for evaluations
    least_patience: int = 3

    def exploring(self, n: int, limits: int) -> int:
        """The evaluations before the first local step.

        In many variables a spread of designs tells little, and with many limits the optimum is
        mostly where they meet. Designs that are too few for a plane would only disturb the local
        models, so then there is just the first.
        """
        size = n + min(limits, n) / 2
        share = float(np.interp(size, self.exploring_sizes, (1.0, 0.0)))
        count = round(share * self.exploring_units * (n + 1))
        return count if count > n + 1 else 1

    def design_size(self, n: int, has_categories: bool) -> int:
        """The size of the initial design. It is small, since a model then explores better.

        A local search stays within one category, so the design must not write one off too soon.
        """
        if has_categories:
            return n + 3
        return max(n // 2 + 2, FEWEST_SUCCESSES)

    def patience(self, n: int) -> int:
        """The failures in a row after which the global step has a turn."""
        return max(self.least_patience, (n + 1) // 2)

    def final_delay(self, n: int) -> int:
        """The evaluations for which a best sample must stay unbeaten before its final search.

        It is capped, since in many variables a few more global steps would not beat it either.
        """
        return min(n + 1, 8)

    def restoration_interval(self, n: int) -> int:
        """The most local trials between two attempts at a better feasible design."""
        return max(2, n // 5)

    def concurrent_trials(self, n: int) -> int:
        """The most trials that a local search has running. Further workers take global steps."""
        return max(2, 2 * n - 2)
