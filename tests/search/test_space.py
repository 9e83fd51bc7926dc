from collections import Counter

import numpy as np
import pytest

from bbopt.models.space import Space
from bbopt.problem.variables import Categorical, Listed, Real, Stepped, allows

VARIABLES = (
    Real(name="span", lower=8, upper=14),
    Real(name="damping", lower=1e-19, upper=1e-14, log=True),
    Stepped(name="ribs", lower=4, upper=7, step=1),
    Stepped(name="skin", lower=-0.3, upper=0.35, step=0.1),
    Listed(name="gauge", values=(0.5, 0.8, 8.0), log=True),
    Categorical(name="alloy", values=("steel", "titanium", "cfrp")),
    Real(name="taper", lower=0.2, upper=1, fixed=0.4),
    Real(name="held", lower=2, upper=2),
)


def test_every_point_is_a_design_on_offer_and_comes_back_to_itself():
    space = Space(VARIABLES)
    points = space.snap(space.box.sample(300, np.random.default_rng(0)))
    designs = [space.design(point) for point in points]
    assert all(allows(VARIABLES, design) for design in designs)
    assert space.encode(designs) == pytest.approx(points, abs=1e-10)
    assert {type(design["ribs"]) for design in designs} == {int}
    assert {design["skin"] for design in designs} == {-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3}
    assert space.columns(points)["alloy"].tolist() == [design["alloy"] for design in designs]
    assert space.columns(points)["gauge"] == pytest.approx([design["gauge"] for design in designs])


def test_known_coordinates():
    space = Space(VARIABLES[:2])
    assert space.design(np.array([0.5, 0.2])) == {"span": 11.0, "damping": 1e-18}
    assert space.design(np.array([1.0, 0.0])) == {"span": 14.0, "damping": 1e-19}


@pytest.mark.parametrize(("name", "levels"), [("ribs", 4), ("alloy", 3)])
def test_each_level_has_an_equal_share_of_the_cube(name, levels):
    space = Space(VARIABLES)
    counts = Counter(space.design(point)[name] for point in space.box.sample(3000, np.random.default_rng(0)))
    assert list(counts.values()) == pytest.approx([3000 / levels] * levels, rel=0.1)


def test_a_held_variable_has_a_coordinate_only_if_it_once_had_other_values():
    variables = (VARIABLES[0], VARIABLES[6])
    assert Space(variables, [{"span": 9, "taper": 0.4}]).dimension == 1
    space = Space(variables, [{"span": 20, "taper": 0.6}])
    assert space.encode([{"span": 20, "taper": 0.6}]) == pytest.approx(np.array([[2, 0.5]]))
    assert (space.box.lower[1], space.box.upper[1]) == pytest.approx((0.25, 0.25))
    assert space.design(np.array([0.5, 0.9])) == {"span": 11.0, "taper": 0.4}


def test_a_discrete_space_is_listed_whole():
    space = Space(VARIABLES[2:])
    assert len({tuple(space.design(point).values()) for point in space.every_point()}) == space.size == 4 * 7 * 3 * 3
