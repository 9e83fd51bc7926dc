"""What is Grid Engine's own, on its real daemons."""

import pytest

from tests.clusters.sge import GridEngine
from tests.clusters.users import STRAY_PROCESS, ids, log, status, tick_to_the_end, tick_until, wait_for_silence
from tests.project import GATE, wait_until

pytestmark = pytest.mark.external


@pytest.fixture
def cluster(use_cluster):
    return use_cluster(GridEngine)


def test_ticks_alone_finish_a_run_through_every_fault(project, cluster):
    def ask_for(*options, workers):
        project.problem(f"{STRAY_PROCESS}\n{GATE}", scheduler=cluster.scheduler(*options), workers=workers, budget=3)

    ask_for(cluster.hold, workers=1)
    driver = project.start("run", "problem.yaml")
    [job] = wait_until(cluster.jobs)
    driver.kill()
    driver.communicate()

    cluster.spoil(job)
    assert "state Eqw (can't chdir to /nowhere" in status(project)
    ask_for(workers=2)
    tick_until(project, lambda _: ids(project) == [1, 2], "a job in place of the one in Eqw")
    assert "Evaluation 1 will be run again: its job was in state Eqw (can't chdir to /nowhere" in log(project)

    cluster.refuse_jobs()
    cluster.delete(cluster.jobs()[0])
    tick_until(project, lambda _: cluster.refusal in log(project), "the refusal")
    cluster.accept_jobs()
    tick_until(project, lambda _: len(project.calls) == 3, "a job in place of the deleted one")

    ask_for(cluster.time_limit, workers=3)
    tick_until(project, lambda _: 3 in ids(project), "the job with a time limit")
    cluster.stop_controller()
    project.open_gate(1)
    project.open_gate(2)
    tick_until(project, lambda result: result["counts"]["ok"] == 2, "results without the master")
    cluster.start_controller()

    reasons = [evaluation["reason"] for evaluation in tick_to_the_end(project)["evaluations"]]
    assert reasons == [None, None, "Grid Engine ended it at its time limit or its memory limit"]
    assert ids(project) == [1, 1, 2, 3]
    wait_for_silence(project, cluster)


@pytest.mark.parametrize("code", [99, 100])
def test_a_simulators_exit_code_is_no_request_to_grid_engine(project, cluster, code):
    """From a job, 99 asks to be run again, and 100 for the state Eqw."""
    project.problem(f"exit {code}", scheduler="sge", budget=1)
    project.run("--detach")
    project.wait_for_outcome(1)
    [evaluation] = tick_to_the_end(project)["evaluations"]
    assert (evaluation["reason"], ids(project), cluster.jobs()) == (f"exit code {code}", [1], [])
