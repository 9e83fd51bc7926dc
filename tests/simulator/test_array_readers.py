"""Readers that give an array, a curve, or a number from a window of a curve."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from bbopt import capacity
from bbopt.problem.arrays.series import Series
from bbopt.problem.simulation import Output
from bbopt.simulator.readers import Unread, read_output

TABLE = "# Time Cd\n0.5 nan\n1 4\n1.1 2\n1.2 6\n3 1\n5 3\n"
STEPS = "step = 1\nf = 4\nstep = 2\nf = 5\n"


def _read(folder, text, **keys):
    (folder / "out").write_text(text)
    return read_output(Output(name="f", file="out", **{"take": "all"} | keys), folder).value


@pytest.mark.parametrize(
    ("text", "keys", "abscissae"),
    [
        ("n,f\n1,4\n2,5\n", {"column": "f"}, None),
        ("n,f\n1,4\n2,5\n", {"column": 2, "against": 1}, [1, 2]),
        ("t,k,f\n1,a,4\n1,b,9\n2,a,5\n", {"column": "f", "against": "t", "where": (("k", "a"),)}, [1, 2]),
        ("t,f\n0,\n1,4\n1.2,\n1.4,\n2,5\n", {"column": "f", "against": "t"}, [1, 2]),
        (STEPS, {}, None),
        (STEPS, {"against": "step"}, [1, 2]),
        (STEPS, {"regex": r"f = (\S+)", "against": r"step = (\S+)"}, [1, 2]),
        ('{"sweep": {"x": [1, 2], "y": [4, 5]}}', {"key": "sweep.y", "against": "sweep.x"}, [1, 2]),
        ('[{"x": 1, "f": 4}, {"x": 2, "f": 5}]', {"against": "x"}, [1, 2]),
    ],
)
def test_each_reader_gives_one(tmp_path, text, keys, abscissae):
    assert _read(tmp_path, text, **keys) == Series.of([4, 5], abscissae)


def test_a_window(tmp_path):
    keys = {"column": "Cd", "against": "Time", "between": (1, 4)}
    times, values = [1, 1.1, 1.2, 3, 4], [4, 2, 6, 1, 2]
    assert _read(tmp_path, TABLE, **keys) == Series.of(values, times)
    assert _read(tmp_path, TABLE, take="mean", **keys) == pytest.approx(trapezoid(values, times) / 3)
    assert [_read(tmp_path, TABLE, take=take, **keys) for take in ("first", "last", "max", "sum")] == [4, 1, 6, 13]
    assert _read(tmp_path, TABLE, take="min", **keys | {"between": (4, np.inf)}) == 3


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (TABLE, {"column": "Cd"}, "nan|NaN"),
        (
            TABLE,
            {"column": "Cd", "against": "Time", "between": (1, 10), "take": "mean"},
            "ends at 5, and its window at 10",
        ),
        (TABLE, {"column": "Cd", "against": "Time", "between": (3.5, 4)}, "no point between 3.5 and 4"),
        (TABLE, {"column": "Cd", "against": "Step"}, "no table has the heading `Step`"),
        ("n,f,g\n1,4,1\n2,,1\n3,5,1\n", {"column": "f"}, "is missing"),
        ("n,f,g\n1,4,1\n,3,1\n3,5,1\n", {"column": "f", "against": "n"}, "abscissa that is missing"),
        ("time,f\n0,4\n1,3\n2,5\n0,4\n1,3\n", {"column": "f", "against": "time"}, "start over"),
        (f"{STEPS}f = 6\n", {"against": "step"}, "has 3 values, but its `against` has 2"),
        ("f\n" + "1\n" * 21, {"column": "f"}, "more than 20 values"),
    ],
)
def test_refusals(tmp_path, monkeypatch, text, keys, cause):
    monkeypatch.setattr(capacity, "ARRAY_ELEMENTS", 20)
    with pytest.raises(Unread, match=cause):
        _read(tmp_path, text, **keys)
