"""What a run asks of the search and the models. Importing this brings in NumPy and SciPy."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg  # noqa: F401  # loads SciPy's BLAS now, so that the controller below finds it
from threadpoolctl import ThreadpoolController

from bbopt.analysis.remaining_gain import RemainingGain, remaining_gain
from bbopt.analysis.study import Study
from bbopt.campaign.loop import duplicates
from bbopt.campaign.loop.search_adapter import SearchAdapter
from bbopt.campaign.store.edition import Edition
from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.state import Belief, Rated, RunState, cost_of
from bbopt.errors import InputError
from bbopt.models.observation import Observation
from bbopt.models.space import Space
from bbopt.problem.constraint import merged
from bbopt.problem.variables import Design
from bbopt.search import strategy
from bbopt.search.designs import farthest_first
from bbopt.search.domain import Domain
from bbopt.search.reliability import rating, refinement
from bbopt.search.reliability.estimate import Estimate
from bbopt.search.reliability.modeller import ScatterModeller
from bbopt.search.task import (
    Cheap,
    Memory,
    NoAdmissibleDesign,
    Pending,
    Proposal,
    SpaceExhausted,
    Task,
)
from bbopt.text.wording import quoted

MOST_CHEAP = 0.5  # of the budget

# Matrices this small are quickest on one thread, and the other cores belong to the simulations. A limit that is set
# through the libraries, not the environment, is not inherited by them.
_blas = ThreadpoolController()

# glibc hands freed matrices back to the system, which has to clear new pages for the next. Once it has seen a larger
# block freed, it keeps them: see M_MMAP_THRESHOLD in mallopt(3). The block is never touched, and so costs no memory.
np.empty(16 * 2**20, dtype=np.byte)


def propose(state: RunState) -> Proposal | None:
    """None if every design has been tried."""
    # After a start on which everything failed, its designs are tried once more. After two, others are.
    salt = max(state.barren_starts - 1, 0)
    problem, proposed = state.problem, _for_the_search(state, duplicates.as_proposed(state))
    unfinished = [e for e in proposed if e.result is None and e.is_on_offer]
    pending = [
        Cheap(e.design, problem.cheap_fidelities.index(e.fidelity)) if e.fidelity else e.design for e in unfinished
    ]
    adapter = SearchAdapter(problem, [evaluation for evaluation in proposed if evaluation.is_modelled])
    task = replace(_task(state, adapter, salt), may_run_cheap=_may_run_cheap(state))
    return _propose(state.edition, task, adapter.history(), pending, duplicates.search_memory(state))


def _for_the_search(state: RunState, evaluations: list[Evaluation]) -> list[Evaluation]:
    """Without a yield, a tolerance study leaves the search as it would have been."""
    has_yield = state.problem.required_yield is not None
    return [evaluation for evaluation in evaluations if has_yield or evaluation.origin != Origin.TOLERANCE]


def _task(state: RunState, adapter: SearchAdapter, salt: int = 0) -> Task:
    return replace(adapter.task(salt), formula_only=adapter.formula_only(state.edition.input_names))


def scatter_modeller(state: RunState, evaluations: Sequence[Evaluation] | None = None) -> ScatterModeller:
    """By default, of the finished evaluations as they were simulated. Use it within `computing()`."""
    evaluations = modelled(state) if evaluations is None else evaluations
    adapter = SearchAdapter(state.problem, [evaluation for evaluation in evaluations if evaluation.is_modelled])
    pending = [e.design for e in evaluations if e.result is None and not e.fidelity]
    return ScatterModeller(_task(state, adapter), adapter.history(), pending)


def next_part(state: RunState, design: Design) -> Design | None:
    """The copy of the design whose simulation would tell most about its yield."""
    with computing():
        modeller = scatter_modeller(state, duplicates.as_proposed(state))
        point = modeller.space.encode([design])[0]
        states = modeller.near(point)
        return refinement.next_part(modeller, point, None if states is None else Estimate(states, point, is_rough=True))


def rate(state: RunState) -> Rated | None:
    assert state.problem.required_yield is not None
    with computing():
        found = rating.rate(scatter_modeller(state), state.problem.required_yield)
    true_results = [evaluation for evaluation in state.evaluations if evaluation.is_true_result]
    return Rated(true_results[found.row].id, found.yield_) if found else None


def random_designs(state: RunState, count: int) -> Iterator[Design]:
    """Admissible designs, by falling distance from the evaluations. They depend on the journal alone."""
    task = SearchAdapter(state.problem).task()
    space = Space(task.variables)
    domain = Domain(space, task.known_constraints, [])
    rng = np.random.default_rng([task.seed, len(state.evaluations)])
    with computing():
        # A value that is rounded to a bound has only half the room of the others, so some are put on the bounds.
        near_bounds = domain.admit(1.4 * space.box.sample(count // 2, rng) - 0.2)
        points = np.vstack([domain.sample(count // 2, rng), near_bounds])
        points = farthest_first(points, space.encode([e.design for e in state.evaluations if not e.set_aside]))
    return filter(state.problem.admits, map(space.design, points))


def _may_run_cheap(state: RunState) -> bool:
    dearest = max((fidelity.cost for fidelity in state.problem.cheap_fidelities), default=0.0)
    spent = cost_of(evaluation for evaluation in state.evaluations if evaluation.fidelity)
    return state.affords(1 + dearest) and spent + dearest <= MOST_CHEAP * state.problem.budget


def first_design(edition: Edition) -> Design:
    proposal = _propose(edition, replace(SearchAdapter(edition.problem).task(), costs=()), [], [], {})
    if proposal is None:
        raise _inadmissible(edition, ())
    return proposal.design


def _propose(
    edition: Edition, task: Task, history: Sequence[Observation], pending: Sequence[Pending], memory: Memory
) -> Proposal | None:
    try:
        with _blas.limit(limits=1):
            # On the very edge of a known constraint, NumPy's last digit may allow what plain arithmetic does not.
            while not _may_run(edition, proposal := strategy.propose(task, history, pending, memory)):
                refused = proposal.design if proposal.fidelity is None else Cheap(proposal.design, proposal.fidelity)
                pending = [*pending, refused]
        return proposal
    except SpaceExhausted:
        return None
    except NoAdmissibleDesign as error:
        raise _inadmissible(edition, error.violated) from None


def _may_run(edition: Edition, proposal: Proposal) -> bool:
    if proposal.origin == Origin.SCATTER:
        return not edition.problem.violated_before_launch(proposal.design)
    return edition.problem.admits(proposal.design)


def believe(state: RunState) -> Belief | None:
    evaluations = _for_the_search(state, modelled(state))
    adapter = SearchAdapter(state.problem, evaluations)
    with _blas.limit(limits=1):
        estimate = strategy.estimate_best(adapter.task(), adapter.history(), state.memory)
    if estimate is None:
        return None
    sign = state.problem.objectives[0].sign
    lower, upper = sorted([sign * estimate.lower, sign * estimate.upper])
    front = [evaluations[index].id for index in estimate.front] or None
    return Belief(evaluations[estimate.index].id, sign * estimate.mean, lower, upper, front)


@contextlib.contextmanager
def computing() -> Iterator[None]:
    """For any work on a `Study`. A value that overflows is dealt with where it would be used."""
    with _blas.limit(limits=1), np.errstate(all="ignore"):
        yield


def modelled(state: RunState) -> list[Evaluation]:
    return [evaluation for evaluation in state.evaluations if evaluation.is_modelled]


def gain_still_expected(state: RunState, study: Study) -> RemainingGain | None:
    if state.best is None or state.problem.has_front or state.problem.required_yield is not None:
        return None
    objective = state.problem.objectives[0]
    valid = next((o.valid for o in state.problem.outputs if (o.name,) == objective.formula.steps and o.valid), None)
    floor = min(objective.sign * end for end in valid) if valid else -np.inf
    return remaining_gain(study, state.best.design, floor)


def expected_gain(state: RunState) -> float | None:
    with computing():
        adapter = SearchAdapter(state.problem, modelled(state))
        study = Study.of(adapter.task(), adapter.history())
        gain = gain_still_expected(state, study) if study else None
    return gain.expected if gain else None


def _inadmissible(edition: Edition, violated: tuple[int, ...]) -> InputError:
    known = [constraint for constraint in merged(edition.problem.constraints) if not constraint.simulated]
    culprits = [known[index] for index in violated] or known
    others = " together with the other constraints on the variables" if len(known) > len(culprits) else ""
    return InputError(
        f"{edition.place_of('constraints', culprits[0].position)}: no design within the bounds seems to satisfy "
        f"{quoted(c.text for c in culprits)}{others}. Widen the bounds, or relax a constraint."
    )
