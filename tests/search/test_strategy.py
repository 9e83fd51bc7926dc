"""What `propose` promises, whatever the method."""

import copy
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from bbopt.problem.methods import Auto, Fbcego
from bbopt.problem.variables import Categorical, Real, allows
from bbopt.search.designs import fill_space
from bbopt.search.situation import Situation
from bbopt.search.strategy import propose, propose_by
from bbopt.search.task import Task
from tests.search.driving import MYSTERY, MYSTERY_BEST, PARR, PARR_BEST, Drive, cube, mystery, parr_product, reals

METHODS = pytest.mark.parametrize("method", [Auto(), Fbcego()], ids=["auto", "fbcego"])


@METHODS
def test_a_proposal_depends_on_its_arguments_alone_and_leaves_them_alone(method):
    task = replace(PARR, method=method)
    drive, unbroken = Drive(task, parr_product), {}
    for _ in range(15):
        before = copy.deepcopy(unbroken)
        proposal = propose(task, drive.history, (), unbroken)
        assert unbroken == before
        unbroken = proposal.memory
        assert drive.run(1).history[-1].design == proposal.design  # its memory has been through JSON
    assert Drive(replace(task, seed=1), parr_product).run(3).designs != drive.designs[:3]


def test_the_search_goes_on_when_its_memory_is_wiped_at_every_step():
    drive = Drive(MYSTERY, mystery)
    for _ in range(35):
        drive.run(1, until=0.999 * MYSTERY_BEST).memory = {}
    assert drive.best <= 0.999 * MYSTERY_BEST


def test_the_memory_stays_small():
    assert len(json.dumps(Drive(PARR, parr_product).run(50).memory)) < 2500


@pytest.mark.parametrize("seed", range(3))
def test_four_asynchronous_workers_solve_mystery_in_60_evaluations(seed):
    drive, rng = Drive(replace(MYSTERY, seed=seed), mystery), np.random.default_rng(seed)
    launched, ends, now = [], [], 0.0
    while len(launched) < 60 and drive.best > 0.99 * MYSTERY_BEST:
        launched.append(drive.ask([design for design, end in zip(launched, ends, strict=True) if end > now]))
        ends.append(now + rng.uniform(1, 2.5))
        now = sorted(ends)[-4] if len(ends) >= 4 else now
        drive.history = [drive.observe(design) for design, end in zip(launched, ends, strict=True) if end <= now]
    assert drive.best <= 0.99 * MYSTERY_BEST


@METHODS
def test_pending_designs_push_the_next_ones_away(method):
    drive, pending = Drive(replace(MYSTERY, method=method), mystery).run(9), []
    for _ in range(8):
        pending.append(drive.ask(pending))
    distances = pdist([list(design.values()) for design in pending])
    assert distances.min() > 5e-3
    assert np.median(distances) > 0.5


def test_designs_outside_todays_space_inform_but_do_not_lead():
    def bowl(a, b):
        return (a - 0.2) ** 2 + (b - 0.7) ** 2 + a * b

    earlier = Drive(Task(variables=cube(2)), bowl).run(15)
    edited = (Real(name="x0", lower=0, upper=1, fixed=0.6), Real(name="x1", lower=0.1, upper=0.5))
    drive = Drive(Task(variables=edited), bowl, history=earlier.history).run(4)
    assert all(allows(edited, observation.design) for observation in drive.history[15:])
    assert min(o.objectives[0] for o in drive.history[15:]) == pytest.approx(bowl(0.6, 0.4), abs=1e-6)


@METHODS
@pytest.mark.parametrize("factor", [1e-30, 1e30, 1e250])
def test_the_units_of_the_outputs_do_not_matter(method, factor):
    drive = Drive(replace(PARR, method=method), lambda a, b: factor * np.array(parr_product(a, b)))
    assert drive.run(30, until=1.01 * factor * PARR_BEST).best <= 1.01 * factor * PARR_BEST


@METHODS
def test_a_range_of_tiny_numbers(method):
    task = Task(variables=reals(capacitance=(1e-19, 1e-14)), method=method)
    assert Drive(task, lambda value: (value / 1e-15 - 3) ** 2).run(10).best < 1e-3


@METHODS
@pytest.mark.parametrize("responses", [(0.0, 0.0), (7.0, -1.0), None], ids=["zero", "infeasible", "failing"])
def test_where_nothing_can_be_learned_the_designs_spread_out(method, responses):
    drive = Drive(replace(PARR, method=method), lambda a, b: responses).run(20)
    assert len(set(drive.designs)) == 20
    assert len({(a > 0.5, b > 0.5) for a, b in drive.designs}) == 4


@METHODS
def test_coincident_designs_and_a_single_success(method):
    drive = Drive(replace(PARR, method=method), lambda a, b: parr_product(a, b) if (a, b) == (0.9, 0.3) else None)
    drive.history = [drive.observe({"x0": 0.9, "x1": 0.3})] * 8
    assert len(set(drive.run(8).designs)) == 9


def test_fifty_thousand_imported_rows_with_many_repeats():
    drive, points = Drive(PARR, parr_product), np.random.default_rng(0).random((50_000, 2)).round(2)
    drive.history = [drive.observe({"x0": a, "x1": b}) for a, b in points.tolist()]
    for _ in range(3):
        drive.history.append(drive.observe(drive.ask()))
    assert drive.best == pytest.approx(PARR_BEST, rel=1e-3)


@METHODS
def test_earlier_values_that_have_no_place_on_todays_axes(method):
    variables = (Real(name="x", lower=0.1, upper=10, log=True), Categorical(name="kind", values=("b", "c")))
    drive = Drive(Task(variables=variables, method=method), lambda x, kind: (x - 1) ** 2 + (kind != "c"))
    drive.history = [drive.observe({"x": x, "kind": kind}) for x, kind in [(-1, "b"), (0, "a"), (3, "a"), (2, "b")]]
    assert drive.run(20, until=0.01).best <= 0.01


def test_a_fault_is_reported_and_the_next_step_takes_over(caplog):
    def troubled(situation):
        return np.linalg.cholesky(-np.eye(2))

    def forgetful(situation):
        situation.state.spent_cheaply = float("nan")
        return fill_space(situation)

    proposal = propose_by([troubled, forgetful, fill_space], PARR, (), (), {"kept": 1})
    assert (proposal.origin, proposal.memory) == ("fill", Situation.of(PARR, (), (), {}).memory)
    assert proposal.fault == "LinAlgError: Matrix is not positive definite"
    assert "Traceback" in caplog.text
    caplog.clear()
