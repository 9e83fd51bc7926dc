"""Several objectives, through the command."""

import csv
import json

import numpy as np
import pytest

from tests.project import ROOT, designs

pytestmark = pytest.mark.slow

TRADE = {"minimize": "f", "maximize": "g", "constraints": ["g <= 1.6"], "design": None}


def _undominated(result):
    losses = {e["id"]: np.array(e["objectives"]) * [1, -1] for e in result["evaluations"] if e["feasible"]}
    return {id for id, own in losses.items() if not any((o <= own).all() and (o < own).any() for o in losses.values())}


def test_a_front_with_a_constraint_crashes_and_workers(project):
    project.problem(before="awk 'BEGIN { exit {{ y }} < 0.2 }' || exit 1", budget=24, workers=3, **TRADE)
    result = project.run()
    assert set(result["pareto"]) == _undominated(result)
    assert result["best"]["id"] in result["pareto"]
    members = [e for e in result["evaluations"] if e["id"] in result["pareto"]]
    assert len(members) >= 12
    # The true front runs diagonally from the bowl's bottom to the limit.
    assert np.median([abs(e["variables"]["y"] - e["variables"]["x"] - 0.3) for e in members]) < 0.03
    ends = min(e["outputs"]["f"] for e in members), max(e["outputs"]["g"] for e in members)
    assert ends == pytest.approx((1.0, 1.6), rel=0.03)

    with (project.run_dir / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {int(row["id"]) for row in rows if row["pareto"] == "true"} == set(result["pareto"])
    text = project.bbopt("report", "problem.run").stdout
    assert all(words in text for words in ("least f", "most g", "knee", f"The front has {len(members)} designs"))
    assert f"Knee of {len(members)}: f = " in project.bbopt("status", "problem.run").stdout


def test_a_resumed_front_is_the_unbroken_one_and_an_edit_keeps_its_evaluations(project):
    project.problem(budget=10, **TRADE)
    whole = project.run("--dir", "whole.run")
    project.run("--budget", 6)
    assert designs(project.resume("--budget", 10)) == designs(whole)
    project.problem(budget=12, **TRADE | {"maximize": None})
    single = project.run()
    assert (designs(single)[:10], single["pareto"]) == (designs(whole), [single["best"]["id"]])


def test_the_nowacki_beam_s_front_reaches_both_of_its_ends(project):
    result = json.loads(project.bbopt("run", ROOT / "configs/nowacki-beam.yaml", "--json").stdout)
    front = np.array([e["objectives"] for e in result["evaluations"] if e["id"] in result["pareto"]])
    assert front.min(axis=0) == pytest.approx([0.0025, 6 * 5000 * 1.5 / (0.05 * 0.25**2)], rel=0.02)


def test_another_method_is_refused_before_anything_is_written(project):
    project.problem(**TRADE)
    assert (
        "`ego` cannot use several objectives" in project.bbopt("run", "problem.yaml", "--method", "ego", code=2).stderr
    )
    assert not project.run_dir.exists()


def test_under_random_noise_the_front_is_the_believed_one_and_not_that_of_the_luckiest_draws(project):
    command = """awk -v x={{ x }} -v y={{ y }} 'BEGIN { draw = {{ evaluation }} ^ 2
      print "f =", x + y + 0.2 * sin(1.7 * draw); print "g =", 1 - x + y + 0.2 * sin(2.9 * draw) }'"""
    grid = "".join(f"{x / 5},{y}\n" for x in range(6) for y in (0, 0.08, 0.16, 0.6))
    project.write("designs.csv", f"x,y\n{grid}")
    keys = {"minimize": ["f", "g"], "noise": "random", "design": {"import": "designs.csv"}, "budget": 28}
    project.problem(simulator={"command": command}, **keys)
    result = project.run()
    rows = {e["id"]: e for e in result["evaluations"]}
    losses = {id: np.array(e["objectives"]) for id, e in rows.items()}
    luckiest = [id for id, own in losses.items() if not any((other < own).all() for other in losses.values())]
    believed, lucky = (np.mean([rows[id]["variables"]["y"] for id in ids]) for ids in (result["pareto"], luckiest))
    assert believed < lucky
    assert result["best"]["id"] in result["pareto"]
    assert "believed to be on it" in project.bbopt("report", "problem.run").stdout
