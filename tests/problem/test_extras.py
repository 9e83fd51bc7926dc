"""What is refused of several objectives, fidelities and derivatives."""

import pytest

from bbopt.errors import InputError
from bbopt.problem.loading.load import load_problem
from bbopt.problem.source import read_source

FRONT = {"minimize": ["f", "g"]}
GRADIENT = {"outputs": {"f": {"gradient": "all"}, "g": None}}


def _levels(*costs_and_cells):
    levels = {f"m{i}": {"cost": cost, "constants": {"cells": n}} for i, (cost, n) in enumerate(costs_and_cells)}
    return {"fidelities": levels, "before": "echo {{ cells }}"}


LEVELS = _levels((1, 10), (20, 80))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"minimize": ["f", "g", "x", "y", "f + g"]}, "there are 5 objectives, and bbopt takes at most 4"),
        ({"minimize": "f", "maximize": "f"}, "objective `f` is given twice"),
        (FRONT | {"method": "fbcego"}, "`fbcego` cannot use several objectives"),
        (FRONT | {"stop": {"target": 1}}, "`stop.target` is a value of one objective"),
        ({"method": {"name": "auto", "criterion": "centroid"}}, "is for exactly two objectives"),
        (FRONT | {"maximize": "x", "method": {"name": "auto", "criterion": "pi"}}, "is for exactly two objectives"),
        (LEVELS | {"method": "ego"}, "`ego` cannot use `fidelities`"),
        (LEVELS | {"before": ":"}, "the simulator cannot tell `m1` from `m0`"),
        (_levels((1, 10)), "`fidelities` takes from 2 to 8"),
        (_levels((20, 80), (1, 10)), "List the cheapest first"),
        (_levels((0, 10), (1, 80)), "cost"),
        (_levels((1, 10), (1e6, 80)), "Count its overhead"),
        (LEVELS | {"fidelities": LEVELS["fidelities"] | {"m0": {"cost": 1}}}, "`m0` has no value for `cells`"),
        (LEVELS | {"constraints": ["x >= 8 / cells"]}, "`cells` differs between them"),
        ({"outputs": {"f": {"take": "max", "gradient": "all"}}}, "cannot follow `take: max`"),
        (GRADIENT | {"method": "cors"}, "`cors` cannot use derivatives"),
        ({"outputs": {"f": {"gradient": {"z": "dz"}}}}, "is by `z`, which is not a variable"),
        ({"outputs": {"f": {"gradient": {"x": "d", "y": "d"}}}}, "already stands for something else"),
        ({"outputs": {"f": {"gradient": ["dx", "dy"]}}}, "takes `all`, or an output's name for each variable"),
        ({"outputs": {"f": {"hessian": "all"}}}, "of use only with a `gradient`"),
    ],
)
def test_refused_with_the_line_and_the_reason(project, keys, cause):
    with pytest.raises(InputError, match=r"problem\.yaml:\d+") as caught:
        load_problem(read_source(project.problem(**keys)))
    assert cause in str(caught.value)


def test_the_true_fidelity_s_constants_are_the_problem_s_and_a_cheap_one_falls_back_on_the_file_s(project):
    levels = {"coarse": {"cost": 2}, "fine": {"cost": 8, "constants": {"cells": 80}}}
    path = project.problem(before="echo {{ cells }}", constants={"cells": 10}, fidelities=levels)
    problem = load_problem(read_source(path)).problem
    [coarse] = problem.cheap_fidelities
    assert (problem.constants, coarse.constants, coarse.cost) == ({"cells": 80}, {"cells": 10}, 0.25)
