import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbopt.report.drawing import style
from bbopt.report.drawing.axis import Axis
from bbopt.report.drawing.contours import Field
from bbopt.report.drawing.panel import MEDIUM, Panel


@given(st.lists(st.floats(), max_size=5), st.integers(2, 10), st.sampled_from([None, True, False]))
def test_an_axis_holds_any_values_and_its_labels_tell_the_truth(values, most, log):
    axis = Axis.around("", values, log)
    held = [x for x in values if abs(x) < 1e299 and (x > 1e-299 or not axis.log)]
    assert ((axis.share(held) >= 0) & (axis.share(held) <= 1)).all()
    places, labels = zip(*axis.ticks(most), strict=True)
    assert len(set(labels)) == len(labels) <= 2 * most + 1
    assert axis.share([float(label.replace("\u2212", "-")) for label in labels]) == pytest.approx(
        axis.share(places), abs=0.05
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 1], "0 0.5 1"),
        ([73019.9, 73020.3], "73020 73020.2"),
        ([0, 2.4e8], "0 1e8 2e8"),
        ([1e-5, 1e-4, 1e-3, 0.01], "1e\u22125 1e\u22124 0.001 0.01"),
        ([1e-14, 1, 2, 3], "0 1 2 3"),
    ],
)
def test_labels_are_round(values, expected):
    assert " ".join(label for _, label in Axis.around("", values).ticks(4)) == expected


def test_a_mark_lies_where_the_labels_say():
    panel = Panel(Axis("", 1, 100, log=True), Axis("", 0, 4), MEDIUM)
    panel.marks([10, 1000], [3, 3], style.DOT)
    body = panel.picture().body
    [(x, y)] = re.findall(rf"M([\d.]+) ([\d.]+){re.escape(style.DOT.outline)}", body)
    assert re.search(rf'<text x="{x}"[^>]*>10<', body)
    assert float(re.search(r'y="([\d.]+)" text-anchor="end"[^>]*>3<', body)[1]) == pytest.approx(float(y) + 4)


def test_a_hole_runs_against_its_outline_so_that_areas_can_be_joined():
    xs = np.linspace(-2, 2, 81)
    rings = Field(xs, xs, np.hypot(*np.meshgrid(xs, xs))).above(1.0)
    areas = [(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 for x, y in rings]
    assert areas == pytest.approx([16, -np.pi], rel=0.01)
