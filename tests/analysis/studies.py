"""Studies of Python functions, on designs that are spread at random."""

import numpy as np

from bbopt.analysis.study import Study
from bbopt.models.space import Space
from tests.search.driving import Drive


def designs_in(task, count, seed=0):
    space = Space(task.variables)
    return [space.design(point) for point in space.snap(space.box.sample(count, np.random.default_rng(seed)))]


def study_of(task, simulate, count, also=()):
    """`simulate` is as for `Drive`."""
    return Study.of(task, [Drive(task, simulate).observe(design) for design in [*designs_in(task, count), *also]])
