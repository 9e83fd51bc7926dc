from dataclasses import replace

import numpy as np
import pytest

from bbopt.problem.limit import Limit
from bbopt.problem.variables import Categorical, Listed, Real, Stepped
from bbopt.search.task import KnownConstraint, Task
from benchmarks.optimizers.box import Box, excesses
from benchmarks.optimizers.spec import parse_optimizer
from benchmarks.problems.catalog import all_problems
from benchmarks.problems.problem import from_simulator
from benchmarks.recorder import Recorder


def test_the_box_decodes_every_kind_of_variable_and_appends_known_constraints():
    variables = (
        Real(name="rate", lower=1e-4, upper=1.0, log=True),
        Real(name="held", lower=0.0, upper=1.0, fixed=0.4),
        Stepped(name="skin", lower=1.0, upper=4.0, step=0.25),
        Listed(name="gauge", values=(0.5, 0.8, 1.2)),
        Categorical(name="alloy", values=("steel", "titanium")),
    )
    task = Task(variables=variables, known_constraints=(KnownConstraint(lambda x: 2 * x["skin"], Limit(upper=5)),))
    box = Box(Recorder(from_simulator(lambda design: (design["gauge"], []), task, name="", suite="", best=0.5)))
    assert box.upper.tolist() == [1, 12, 2, 1]
    assert box.design_at([0.5, 3, 2, 1]) == {"rate": 0.01, "held": 0.4, "skin": 1.75, "gauge": 1.2, "alloy": "titanium"}
    assert box.evaluate([0.5, 3, 2, 1]).tolist() == [1.2, 3.5]


def test_a_limit_becomes_one_inequality_for_each_end():
    assert (excesses(3, Limit(lower=1)), excesses(3, Limit(upper=1)), excesses(3, Limit(0, 1))) == ([-2], [2], [-3, 2])


def test_a_peer_starts_again_until_the_budget_is_spent():
    recorder = Recorder(replace(all_problems()["hs014"], budget=40))
    parse_optimizer("cobyqa")(recorder, 0)
    assert recorder.remaining == 0
    assert recorder.evaluations[-1].best_error < 1e-2
    assert np.ptp([evaluation.design["x1"] for evaluation in recorder.evaluations[20:]]) > 1


def test_the_search_gets_its_task_and_memory_and_may_run_out_of_designs():
    recorder = Recorder(all_problems()["schubert"])
    parse_optimizer("fbcego,propose=tests.benchmarks.stand_ins:count_to_five")(recorder, 7)
    steps = [(evaluation.design["x1"], evaluation.origin, evaluation.why) for evaluation in recorder.evaluations]
    assert steps == [(count, "fbcego", "seed 7") for count in range(1, 6)]


def test_options_reach_the_method_and_the_design():
    search = parse_optimizer("fbcego,kernel=matern1,design.size=8,noise=none")
    assert (search.method.kernel, search.design.size, search.noise) == ("matern1", 8, "none")


@pytest.mark.parametrize("spec", ["nothing", "auto,nothing=1", "fbcego,kernel=nothing", "auto,propose=nothing:at_all"])
def test_a_mistyped_optimizer_is_refused(spec):
    with pytest.raises(ValueError, match="nothing"):
        parse_optimizer(spec)
