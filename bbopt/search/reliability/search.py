"""The search for the best design with a required yield. It wraps the nominal search, whichever method that is.

Once that has found its way, a local search takes over: the models give the best design with the yield, and either
that design is run, or the part of it that would tell most about its yield. When that has nothing left to gain, the
nominal search and an exploration take turns. They give the nominal optimum, and other basins to start from.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from bbopt.models.crashes import crashes_near
from bbopt.models.observation import Observation
from bbopt.models.space import Box
from bbopt.problem.tolerance import Yield
from bbopt.problem.variables import Design, free_variables
from bbopt.search.auto.trust_region import box_around
from bbopt.search.reliability.estimate import Estimate, reliability_index
from bbopt.search.reliability.exploration import SAME_BASIN, Exploration
from bbopt.search.reliability.modeller import ScatterModeller
from bbopt.search.reliability.optimum import Optimum, reliable_optimum
from bbopt.search.reliability.rating import Rating, rate
from bbopt.search.reliability.refinement import next_part
from bbopt.search.task import Memory, Pending, Proposal, SpaceExhausted, Task
from bbopt.surrogates.arrays import Array, Points

logger = logging.getLogger(__name__)

PART, DESIGN = "scatter", "robust"  # the origins of its proposals
_KEY = "yield"  # of its state in the memory

# These figures are heuristic. Radii are shares of each range.
NOMINAL_RUNS = 3  # times n + 1: the evaluations before its first turn
FIRST_RADIUS, LEAST_RADIUS, MOST_RADIUS = 0.15, 0.02, 0.3
AIM = 0.97  # of the rejects that are allowed, since the optimizer's count of them is rough
LEAST_GAIN = 0.08  # in β
# So that a design keeps its rating as further runs come in, it is given this much more β, if the objective hardly pays.
RESERVE, RESERVE_COST = 0.05, 0.002
PRECISION, PRECISION_IN_PRICES = 0.004, (0.03, 0.1)  # of the objective, but within these shares of a unit of β
LEAST_PRECISION = 5e-4  # of the objective, in addition
BACK_OFF_COST = 0.25  # of a step's gain: the most that it gives up for the models' doubt
FIRST_BACK_OFF = 0.4  # in β: the same, while no design has the yield
MOST_BACK_OFF = 1.5
PATIENCE = 4  # times n + 1: after so many runs without a better design, it takes only every other turn
FEWEST_PARTS = 6  # or n + 1: after so many in a row, a design is run whatever the doubt
RATING_INTERVAL = 3  # parts
MOST_SEARCHED = 12


@dataclass
class State:
    """It holds plain numbers and lists, as it goes into the journal."""

    centre: list[float] | None = None  # of the local search that is under way; it need not have been simulated
    radius: float = FIRST_RADIUS
    step: list[float] | None = None  # that led to the centre
    trial: list[float] | None = None  # the last nominal design that it proposed
    searched: list[list[float]] = field(default_factory=list)  # where local searches have begun and ended
    best: float | None = None  # the objective of the best design with the yield
    fruitless: int = 0  # its runs since that last improved
    parts_in_a_row: int = 0


def propose_reliable(
    task: Task,
    history: Sequence[Observation],
    pending: Sequence[Pending],
    memory: Memory,
    propose_nominal: Callable[[Memory], Proposal],
) -> Proposal:
    others = {key: value for key, value in memory.items() if key != _KEY}
    state, fault = State(**memory.get(_KEY, {})), None

    def attempt(is_forced: bool) -> Proposal | None:
        nonlocal state, fault
        try:
            with np.errstate(all="ignore"):
                return _Search(ScatterModeller(task, history, pending), state).propose(is_forced)
        except Exception as error:  # whatever it is, a poorer design costs less than ending a run of days
            logger.info("The search for the yield failed, so the nominal one takes over.", exc_info=True)
            state, fault = State(), f"{type(error).__name__}: {error}"
            return None

    is_due = len(history) + len(pending) >= NOMINAL_RUNS * (len(free_variables(task.variables)) + 1)
    proposal = attempt(is_forced=False) if is_due else None
    if proposal is None:
        try:
            proposal = propose_nominal(others)
            others = dict(proposal.memory)
        except SpaceExhausted:  # there may still be parts to run
            if (proposal := attempt(is_forced=True)) is None:
                raise
    return replace(proposal, memory={**others, _KEY: asdict(state)}, fault=proposal.fault or fault)


class _Search:
    """It updates the state."""

    def __init__(self, modeller: ScatterModeller, state: State) -> None:
        self._modeller, self._state, self._samples = modeller, state, modeller.samples
        self._required = modeller.task.required_yield or 0.0
        self._aim = AIM * (1 - self._required)
        self._unit = len(free_variables(modeller.task.variables)) + 1
        self._turn = len(modeller.situation.tried)

    def propose(self, is_forced: bool) -> Proposal | None:
        """None leaves the turn to the nominal search, unless that has no design left, and it `is_forced`."""
        state, ranking = self._state, self._samples.ranking
        if not len(ranking):
            return None
        if any(len(point) != self._modeller.space.dimension for point in state.searched):
            vars(state).update(vars(State()))
        if state.fruitless > PATIENCE * self._unit and self._turn % 2 and not is_forced:
            return None
        if not state.searched:
            self._start(self._samples.points[ranking[0]])
        if proposal := self._local_step() or self._restart():
            state.fruitless += 1
            return proposal
        return self._explore() if self._turn % 2 and not self._is_trial_running else None

    def _restart(self) -> Proposal | None:
        """From the best design, whose models have since changed; or else in another basin."""
        if self._is_trial_running:
            return None
        was_searching = self._end()
        if self._rating and not was_searching:
            self._start(self._samples.points[self._rating.row], LEAST_RADIUS * 2)
            if proposal := self._local_step():
                return proposal
            self._end()
        leader = self._samples.points[self._samples.ranking[0]]
        is_new = np.abs(self._searched - leader).max(axis=1).min() > SAME_BASIN
        start = leader if is_new else None
        if start is None and self._exploration:
            start = self._exploration.start(self._best)
        if start is None:
            return None
        self._start(start)
        proposal = self._local_step()
        if proposal is None:
            self._end()
        return proposal

    def _start(self, centre: Array, radius: float = FIRST_RADIUS) -> None:
        self._state.centre, self._state.radius, self._state.step = centre.tolist(), radius, None
        self._mark_searched(centre)

    def _end(self) -> bool:
        """Says whether a local search was under way."""
        centre, self._state.centre = self._state.centre, None
        if centre is not None:
            self._mark_searched(np.array(centre))
        return centre is not None

    def _mark_searched(self, point: Array) -> None:
        if not len(self._searched) or np.abs(self._searched - point).max(axis=1).min() > SAME_BASIN / 2:
            self._state.searched = [*self._state.searched, point.round(3).tolist()][-MOST_SEARCHED:]

    def _local_step(self) -> Proposal | None:
        if self._state.centre is None:
            return None
        centre = np.array(self._state.centre)
        states = self._modeller.near(centre)
        if states is None:
            return self._part(centre, None)
        optimum = reliable_optimum(states, centre, self._box(centre), self._aim, crashes_near(self._samples, centre))
        self._move(centre, optimum.point)
        estimate = Estimate(states, optimum.point, is_rough=True)
        return self._improve(optimum, estimate) if optimum.attainable else self._approach(optimum, estimate)

    def _improve(self, optimum: Optimum, estimate: Estimate) -> Proposal | None:
        """The optimum, backed off for the models' doubt if that is cheap enough. Otherwise a part of it."""
        gain = self._recent_best - optimum.objective
        size = abs(optimum.objective)
        precision = np.clip(PRECISION * size, *np.multiply(PRECISION_IN_PRICES, optimum.price))
        if gain <= precision + LEAST_PRECISION * size:
            self._state.parts_in_a_row = 0
            return None
        assured = reliability_index(estimate.yield_.assured_rejects)
        doubt = reliability_index(self._aim) - assured
        affordable = BACK_OFF_COST * gain / optimum.price if optimum.price > 0 else np.inf
        if not np.isfinite(gain):
            affordable = FIRST_BACK_OFF
        affordable = min(affordable * (1 + self._state.parts_in_a_row / self._unit), MOST_BACK_OFF)
        if doubt > MOST_BACK_OFF / 2:  # the optimum is running ahead of the samples
            self._resize(0.8, optimum.point)
        if self._state.parts_in_a_row >= max(self._unit, FEWEST_PARTS):  # the user may stop, and wants a design then
            affordable = np.inf
        if not self._state.parts_in_a_row:  # a nominal design has just been run, and has told little of the scatter
            affordable = min(affordable, LEAST_GAIN)
        if doubt <= affordable and not self._is_trial_running:
            reserve = min(RESERVE, RESERVE_COST * size / optimum.price) if optimum.price > 0 else 0.0
            point = self._backed_off(optimum, replace(estimate, is_rough=False), reserve)
            if proposal := self._design(point, "the best design that is predicted to have the yield"):
                return proposal
        return self._part(optimum.point, estimate) if not estimate.yield_.meets(self._required) else None

    def _backed_off(self, optimum: Optimum, estimate: Estimate, reserve: float) -> Array:
        """So far that the yield will be assured."""
        shortfall = reserve + reliability_index(self._aim) - reliability_index(estimate.yield_.assured_rejects)
        if shortfall <= 0:
            return optimum.point
        index = max(reliability_index(estimate.rejects), reliability_index(self._aim))
        rejects = float(ndtr(-index - min(shortfall, MOST_BACK_OFF)))
        return reliable_optimum(estimate.states, optimum.point, self._box(optimum.point), rejects).point

    def _approach(self, optimum: Optimum, estimate: Estimate) -> Proposal | None:
        """Where the yield is out of reach: the design with the highest, or a part that tells how high that is."""
        if optimum.objective >= self._best:
            return None
        yield_ = estimate.yield_
        is_rated = self._rating is not None and not np.isfinite(self._best)
        highest = _index(self._rating.yield_.value) if self._rating and is_rated else -np.inf
        is_moving = np.abs(self._state.step or 0.0).max() > 0.9 * LEAST_RADIUS
        if _index(yield_.value) > highest + LEAST_GAIN and (is_rated or is_moving or not self._rating):
            is_vague = _index(yield_.value) - _index(yield_.lower) > FIRST_BACK_OFF
            is_due = not is_vague or self._state.parts_in_a_row >= self._unit
            why = "the design that is predicted to come nearest to the yield"
            if is_due and not self._is_trial_running and (proposal := self._design(optimum.point, why)):
                return proposal
            return self._part(optimum.point, estimate) if is_vague else None
        return self._part(optimum.point, estimate) if self._may_reach(yield_) else None

    def _may_reach(self, yield_: Yield) -> bool:
        return yield_.upper >= self._required and not yield_.meets(self._required)

    def _explore(self) -> Proposal | None:
        points = self._exploration.most_promising(self._best) if self._exploration else ()
        for point in points[:20]:
            if design := self._if_new(point):
                return Proposal(design, "global", "the most promising design for the yield in the whole space", {})
        return None

    def _design(self, point: Array, why: str) -> Proposal | None:
        if (design := self._if_new(point)) is None:
            return None
        self._state.trial, self._state.parts_in_a_row = self._modeller.space.encode([design])[0].tolist(), 0
        return Proposal(design, DESIGN, why, {})

    def _part(self, design: Array, estimate: Estimate | None) -> Proposal | None:
        if (part := next_part(self._modeller, design, estimate)) is None:
            return None
        self._state.parts_in_a_row += 1
        return Proposal(part, PART, "a part within the tolerances of a promising design, to tell its yield", {})

    def _if_new(self, point: Array) -> Design | None:
        design = self._modeller.nominal(point)
        gaps = np.abs(self._modeller.situation.tried - self._modeller.space.encode([design])).max(axis=1)
        return design if gaps.min() > 1e-7 and self._modeller.situation.domain.satisfied_by([design])[0] else None

    def _box(self, centre: Array) -> Box:
        return self._modeller.nominal_part_of(box_around(centre, self._state.radius, self._modeller.space))

    def _move(self, centre: Array, point: Array) -> None:
        """The move limit grows while steps keep their direction, and shrinks when they turn back (Svanberg 1987)."""
        state, step = self._state, point - centre
        if state.step is not None and step.any() and any(state.step):
            cosine = step @ state.step / np.linalg.norm(step) / np.linalg.norm(state.step)
            is_held = np.abs(step).max() > 0.9 * state.radius
            factor = 1.5 if cosine > 0.5 and is_held else 0.6 if cosine < 0 else 1.0
            self._resize(factor, point)
        state.centre, state.step = point.tolist(), step.round(6).tolist()

    def _resize(self, factor: float, centre: Array) -> None:
        """The parts that are run show the models what lies within a standard deviation."""
        least = np.clip(self._modeller.scatter.deviations(centre).max(), LEAST_RADIUS / 10, LEAST_RADIUS)
        self._state.radius = float(np.clip(factor * self._state.radius, least, MOST_RADIUS))

    @cached_property
    def _rating(self) -> Rating | None:
        return rate(self._modeller, self._required)

    @cached_property
    def _best(self) -> float:
        """The objective of the best design with the yield, or infinity."""
        rating, state = self._rating, self._state
        if rating is None or not rating.yield_.meets(self._required):
            state.best = None
            return np.inf
        best = float(self._samples.objective[rating.row])
        if state.best is None or best < state.best:
            state.fruitless = 0
        state.best = best
        return best

    @property
    def _recent_best(self) -> float:
        """The same, but a rating is costly, and a part seldom changes it."""
        if self._state.parts_in_a_row % RATING_INTERVAL == 0:
            return self._best
        return np.inf if self._state.best is None else self._state.best

    @cached_property
    def _exploration(self) -> Exploration | None:
        return Exploration.of(self._modeller, reliability_index(self._aim), self._searched)

    @property
    def _searched(self) -> Points:
        return np.array(self._state.searched).reshape(-1, self._modeller.space.dimension)

    @property
    def _is_trial_running(self) -> bool:
        pending, trial = self._modeller.situation.pending, self._state.trial
        return trial is not None and bool((np.abs(pending - trial).max(axis=1) < 1e-9).any())


def _index(yield_: float) -> float:
    return reliability_index(1 - yield_)
