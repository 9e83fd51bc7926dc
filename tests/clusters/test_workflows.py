"""Steps and cases as jobs of real batch systems."""

import random

import pytest

from benchmarks.kills import WorkflowTrial
from tests.campaign.test_workflows import calls, workflow
from tests.clusters.sge import GridEngine
from tests.clusters.slurm import Slurm
from tests.clusters.users import log, tick_to_the_end, tick_until, wait_for_silence
from tests.project import GATE

pytestmark = pytest.mark.external


def test_kills_repeat_no_step_of_any_case_on_slurm(project, use_cluster):
    cluster = use_cluster(Slurm)
    trial = WorkflowTrial(project.folder.parent / "killed", 6, 6, cluster.scheduler(), cluster.env)
    rng, kills = random.Random(0), 0
    while trial.drive(fatal_effect=rng.randint(1, 40) if kills < 50 else None):
        kills += 1
    assert kills > 10
    assert list(trial.faults(trial)) == []


def test_ticks_alone_finish_steps_and_cases_on_grid_engine(project, use_cluster):
    """Only the second step is a job. One of its cases is deleted, and no other simulation is repeated."""
    cluster = use_cluster(GridEngine)
    workflow(project, before_solving=GATE, solve={"scheduler": cluster.scheduler()}, workers=2, budget=1)
    tick_until(project, lambda _: len(calls(project)) == 3, "both cases")
    assert len(cluster.jobs()) == 2
    cluster.delete(cluster.jobs()[0])
    tick_until(project, lambda _: len(calls(project)) == 4, "a job in place of the deleted one")
    cluster.stop_controller()
    cluster.start_controller()
    project.open_gate()
    [evaluation] = tick_to_the_end(project)["evaluations"]
    assert evaluation["outputs"]["f"].keys() == {"cruise", "climb"}
    assert [call.split()[1] for call in calls(project)] == ["mesh", "solve", "solve", "solve"]
    assert "Evaluation 1 (solve/cruise) will be run again" in log(project)
    wait_for_silence(project, cluster)
