from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from bbopt.problem.methods import Fbcego, InitialDesign
from bbopt.search.designs import maximin_latin_hypercube
from bbopt.search.task import Task
from tests.search.driving import Drive, cube


@pytest.mark.parametrize(("size", "dimension"), [(6, 2), (21, 2), (40, 7)])
def test_the_hypercube_is_latin_and_more_spread_than_most_random_ones(size, dimension):
    points = maximin_latin_hypercube(size, dimension, 0)
    assert (np.arange(size) == np.sort((points * size).astype(int), axis=0).T).all()
    sampler = qmc.LatinHypercube(dimension, rng=0)
    assert pdist(points).min() > np.quantile([pdist(sampler.random(size)).min() for _ in range(200)], 0.95)


@pytest.mark.parametrize("size", [1, 7])
def test_the_design_has_the_size_that_is_asked_for(size):
    task = Task(variables=cube(2), method=Fbcego(), design=InitialDesign(size=size))
    drive = Drive(task, lambda a, b: a + b).run(8)
    assert drive.origins.count("design") == size
    assert (np.arange(size) == np.sort((np.array(drive.designs[:size]) * size).astype(int), axis=0).T).all()


def test_imported_designs_count_and_the_rest_go_where_they_are_not():
    drive = Drive(replace(Task(variables=cube(1)), design=InitialDesign(size=8)), lambda x: x)
    drive.history = [drive.observe({"x0": x}) for x in (0.05, 0.2, 0.3, 0.45)]
    drive.run(5)
    assert drive.origins[:4] == ["design"] * 4
    assert drive.origins[4] != "design"
    assert min(drive.designs[4:8]) > (0.5,)
