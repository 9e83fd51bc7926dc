"""What each published method promises, whatever its parts."""

import copy
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from bbopt.problem.limit import Limit
from bbopt.problem.methods import METHODS, Ego, OneStage
from bbopt.problem.variables import Categorical, Real, Stepped, allows
from bbopt.search.strategy import propose
from bbopt.search.task import KnownConstraint, Task
from tests.search.driving import AT_LEAST_ZERO, Drive, cube

pytestmark = pytest.mark.slow

PUBLISHED = [kind() for name, kind in METHODS.items() if name not in ("auto", "fbcego")]
VARIANTS = [
    *(Ego(surrogate=name) for name in ("conjugate", "rbf", "polynomial", "svr", "cross-validated")),
    *(Ego(criterion=name) for name in ("weighted-ei", "generalized-ei", "pi", "prediction", "lower-bound")),
    Ego(criterion="conditional-lower-bound"),
    Ego(feasibility="penalty", kernel="matern52", lengths="shared"),
    Ego(feasibility="expected-violation", trend="quadratic"),
    Ego(imputation="max"),
    OneStage(goal=1.0),
]
TASK = Task(variables=cube(2), limits=(AT_LEAST_ZERO,))
OPTIMUM = 1.02


def named(methods):
    ids = [
        "-".join(str(v) for key, v in vars(m).items() if key == "name" or v != getattr(type(m), key)) for m in methods
    ]
    return pytest.mark.parametrize("method", methods, ids=ids)


def bowl_beside_a_cliff(a, b):
    """The constraint is active at the optimum, (0.4, 0.7), and a fifth of the square crashes."""
    return None if a > 0.8 else (1 + (a - 0.3) ** 2 + (b - 0.6) ** 2, a + b - 1.1)


@named(PUBLISHED + VARIANTS)
def test_three_workers_find_a_constrained_optimum_among_crashes(method):
    drive, pending = Drive(replace(TASK, method=method), bowl_beside_a_cliff), []
    while drive.best > 1.01 * OPTIMUM and len(drive.history) < 80:
        pending.append(drive.ask(pending))
        assert pdist([list(design.values()) for design in pending]).min(initial=1) > 0.005
        if len(pending) == 3:
            drive.history.append(drive.observe(pending.pop(len(drive.history) % 2)))
    assert drive.best <= 1.01 * OPTIMUM
    assert 0 < sum(observation.failed for observation in drive.history) < len(drive.history) / 2


@named([*PUBLISHED, Ego(criterion="weighted-ei")])
def test_a_run_that_is_resumed_at_every_step_visits_the_designs_of_an_unbroken_one(method):
    task = replace(TASK, method=method)
    resumed, memory = Drive(task, bowl_beside_a_cliff), {}
    for _ in range(14):
        before = copy.deepcopy(memory)
        proposal = propose(task, resumed.history, (), memory)
        assert memory == before
        memory = proposal.memory
        assert resumed.run(1).history[-1].design == proposal.design
    assert "global" in resumed.origins
    assert len(json.dumps(memory)) < 500


@named(PUBLISHED)
def test_mixed_variables_a_known_constraint_and_a_known_objective(method):
    variables = (
        Real(name="x", lower=0.1, upper=10, log=True),
        Stepped(name="n", lower=1, upper=5, step=1),
        Categorical(name="kind", values=("a", "b")),
        Real(name="held", lower=0, upper=1, fixed=0.5),
    )

    def cost(columns):
        return np.log(columns["x"]) ** 2 + (columns["n"] - 2) ** 2 + (columns["kind"] == "a")

    known = KnownConstraint(lambda columns: columns["x"] + columns["n"], Limit(upper=6))
    task = Task(variables=variables, known_constraints=(known,), known_objective=cost, method=method)
    drive = Drive(task, lambda x, n, kind, held: cost({"x": x, "n": n, "kind": kind})).run(45, until=0.05)
    assert drive.best <= 0.05
    assert all(allows(variables, o.design) and o.design["x"] + o.design["n"] <= 6 for o in drive.history)


@named(PUBLISHED)
@pytest.mark.parametrize("responses", [(0.0, 0.0), (7.0, -1.0), None], ids=["zero", "infeasible", "failing"])
def test_where_nothing_can_be_learned_the_designs_spread_out(method, responses):
    drive = Drive(replace(TASK, method=method), lambda a, b: responses).run(11)
    assert len(set(drive.designs)) == 11
    assert len({(a > 0.5, b > 0.5) for a, b in drive.designs}) == 4


@named(PUBLISHED)
def test_the_units_of_the_outputs_do_not_matter(method):
    def designs(factor):
        task = replace(TASK, method=method)
        return Drive(task, lambda a, b: factor * np.array(bowl_beside_a_cliff(0.8 * a, b))).run(9).designs

    assert np.array(designs(2.0**800)) == pytest.approx(np.array(designs(2.0**-100)), abs=1e-3)


@named(PUBLISHED)
def test_a_run_goes_on_after_an_edit_frees_a_variable_and_repeats_were_imported(method):
    held = (Real(name="x0", lower=0, upper=1), Real(name="x1", lower=0, upper=1, fixed=0.9))
    drive = Drive(replace(TASK, variables=held, method=method), bowl_beside_a_cliff).run(7)
    drive.history += drive.history[:3]
    drive.task = replace(drive.task, variables=TASK.variables)
    assert {b for _, b in drive.run(4).designs} != {0.9}
