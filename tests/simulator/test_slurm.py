"""Against Slurm's real daemons."""

import json
import shlex
import shutil
import subprocess

import pytest

from tests.project import BBOPT, GATE, ROOT, Project, statuses, wait_until
from tests.simulator.cluster import Cluster, Site


@pytest.fixture
def cluster(project):
    with Site() as site, Cluster(site) as cluster:
        project.env |= cluster.env
        yield cluster


@pytest.fixture
def clusters(project):
    """The default cluster and one named `other`, with accounting."""
    with Site(has_accounting=True) as site, Cluster(site) as home, Cluster(site, "other") as other:
        project.env |= home.env
        yield home, other


def _ids(project):
    return sorted(id for id, _, _ in project.calls)


def _log(project):
    return (project.run_dir / "bbopt.log").read_text()


def _status(project):
    return project.bbopt("status", project.run_dir).stdout


def _wrap(project, name, script):
    """Puts a script in front of one of Slurm's commands. `$REAL` is the command itself."""
    wrapper = project.write(
        f"bin/{name}", f"#!/bin/sh\nREAL={shutil.which(name)}\nHERE={shlex.quote(str(project.folder))}\n{script}\n"
    )
    wrapper.chmod(0o755)
    project.env["PATH"] = f"{wrapper.parent}:{project.env['PATH']}"
    return wrapper


def test_ticks_alone_get_past_a_cancelled_job_and_a_restarted_controller(project, cluster):
    project.problem(GATE + "; [ {{ evaluation }} != 4 ] || exit 3", scheduler="slurm", workers=2, budget=5)
    project.run("--detach")
    project.wait_for_calls(2)
    cluster.command("scancel", cluster.jobs()[0])
    wait_until(lambda: project.run("--detach") and len(project.calls) == 3)
    cluster.stop_controller()
    project.open_gate(2)
    project.wait_for_outcome(2)
    assert project.run("--detach", "--quiet")["counts"] == {"ok": 1, "failed": 0, "running": 2}
    cluster.start_controller()
    project.open_gate()
    result = project.tick_to_the_end()
    assert statuses(result) == ["ok", "ok", "ok", "failed", "ok"]
    assert result["evaluations"][3]["reason"] == "exit code 3"
    assert _ids(project) == [1, 1, 2, 3, 4, 5]


@pytest.mark.parametrize("ending", ["kill -9 $PPID", "echo 'sbatch: error: Socket timed out on send/recv' >&2; exit 1"])
def test_a_job_whose_submission_was_never_confirmed_is_not_submitted_twice(project, cluster, ending):
    project.problem(scheduler={"name": "slurm", "options": ["--hold"]}, budget=1)
    wrapper = _wrap(project, "sbatch", f'"$REAL" "$@" > /dev/null; {ending}')
    project.bbopt("run", "problem.yaml", "--detach", code=None)
    wrapper.unlink()
    project.run("--detach")
    [job] = cluster.jobs()
    cluster.command("scontrol", "release", job)
    assert (statuses(project.resume()), _ids(project), cluster.jobs()) == (["ok"], [1], [job])


def test_a_rejected_submission_stops_the_run_with_slurms_words(project, cluster):
    project.problem(scheduler={"name": "slurm", "options": ["--partition=nowhere"]}, budget=1)
    assert "invalid partition specified: nowhere" in project.bbopt("run", "problem.yaml", code=1).stderr
    assert project.report()["counts"] == {"ok": 0, "failed": 0, "running": 0}
    project.problem(scheduler={"name": "slurm", "options": ["-p debug", "--comment=two words"]}, budget=1)
    assert statuses(project.run()) == ["ok"]


def test_a_time_limit_is_a_failure(project, cluster):
    project.problem(GATE, scheduler={"name": "slurm", "options": ["--time=10"]}, budget=1)
    project.run("--detach")
    project.wait_for_calls(1)
    cluster.command("scontrol", "update", f"JobId={cluster.jobs()[0]}", "EndTime=now+2")
    assert project.resume(code=1)["evaluations"][0]["reason"] == "Slurm ended it at its time limit"


def test_a_node_failure_is_run_again(project, cluster):
    project.problem(GATE, scheduler="slurm", budget=1)
    project.run("--detach")
    project.wait_for_calls(1)
    cluster.command("scontrol", "update", "NodeName=ALL", "State=DOWN", "Reason=test")
    wait_until(lambda: cluster.jobs("NODE_FAIL"))
    project.run("--detach")
    cluster.command("scontrol", "update", "NodeName=ALL", "State=RESUME", check=False)  # it may be back already
    project.wait_for_calls(2)
    project.open_gate()
    assert statuses(project.resume()) == ["ok"]
    assert "its node failed" in _log(project)


@pytest.mark.parametrize(
    ("state", "reasons"),
    [("OUT_OF_MEMORY", ["Slurm ended it: out of memory"]), ("PREEMPTED", [None]), ("CANCELLED by 0", [None])],
)
def test_accounting_tells_of_a_job_that_the_controller_has_forgotten(project, cluster, state, reasons):
    project.problem(scheduler={"name": "slurm", "options": ["--hold"]}, budget=1)
    project.run("--detach")
    name = cluster.command("squeue", "--noheader", "--format=%j").strip()
    cluster.command("scancel", *cluster.jobs())
    _wrap(project, "squeue", "true")
    _wrap(project, "sacct", f"echo '{name}|{state}'")
    project.problem(scheduler="slurm", budget=1)
    assert [evaluation["reason"] for evaluation in project.run(code=None)["evaluations"]] == reasons


def test_stop_cancels_running_and_queued_jobs(project, cluster):
    project.problem(GATE, scheduler={"name": "slurm", "options": ["--cpus-per-task=8"]}, workers=2, budget=2)
    project.run("--detach")
    project.wait_for_calls(1)
    project.bbopt("stop", "problem.run")
    assert not cluster.jobs("PENDING,RUNNING")
    project.open_gate()
    assert (statuses(project.resume()), _ids(project)) == (["ok", "ok"], [1, 1, 2])


def test_a_result_file_may_appear_late(project, cluster):
    project.problem(outputs={"f": {"file": "late.txt"}}, scheduler="slurm", budget=1)
    project.run("--detach")
    project.wait_for_outcome(1)
    assert project.run("--detach")["counts"]["running"] == 1
    (project.run_dir / "evaluations/0001/late.txt").write_text("f = 2")
    assert project.resume()["best"]["outputs"] == {"f": 2}
    project.problem(outputs={"f": {"file": "late.txt"}}, scheduler={"name": "slurm", "latency": 1}, budget=2)
    assert "wrote no late.txt" in project.run()["evaluations"][1]["reason"]


def test_one_query_serves_all_jobs_and_queries_are_rare(project, cluster):
    project.problem(GATE, scheduler="slurm", workers=4)
    project.run("--detach")
    _wrap(project, "squeue", 'echo "$@" >> "$HERE/queries"; exec "$REAL" "$@"')
    project.resume("--for", "3s")
    [query] = (project.folder / "queries").read_text().splitlines()
    assert query.count("bbopt-") == 4


def _submit_driver(project, stint):
    shutil.copy(ROOT / "templates/driver.sbatch", project.folder)
    command = project.write("bbopt", f'#!/bin/sh\nexec {shlex.join(BBOPT)} "$@"\n')
    command.chmod(0o755)
    env = project.env | {"BBOPT": str(command), "STINT": stint}
    subprocess.run(["sbatch", "driver.sbatch"], cwd=project.folder, env=env, check=True, capture_output=True)


def test_the_shipped_driver_job_hands_on_until_the_run_is_over(project, cluster):
    project.problem(GATE, scheduler="slurm", budget=2)
    _submit_driver(project, "5s")
    wait_until(lambda: len(list(project.folder.glob("slurm-*.out"))) > 1, "the second driver")
    project.open_gate()
    wait_until(lambda: not cluster.jobs("PENDING,RUNNING,COMPLETING"), "an empty queue")
    assert (statuses(json.loads((project.folder / "driver.json").read_text())), _ids(project)) == (["ok"] * 2, [1, 2])


def test_the_starter_runs_with_the_defaults_of_sbatch_set_against_it(project, cluster):
    project.bbopt("init", "slurm")
    project.env |= {"SBATCH_ARRAY_INX": "1-3", "SBATCH_WAIT": "1", "SBATCH_ERROR": "/nowhere/log"}
    assert "The simulator works" in project.bbopt("check", "problem.yaml").stdout
    assert cluster.jobs() == ["1"]


@pytest.mark.parametrize("name", ["cut5%span 100%% %4j", r"back\slash%j"])
def test_a_folder_may_have_a_name_that_slurm_takes_for_a_pattern(project, cluster, name):
    odd = Project(project.folder / name)
    odd.env = project.env
    odd.problem(scheduler="slurm", budget=1)
    assert (statuses(odd.run()), len(cluster.jobs())) == (["ok"], 1)


def test_a_cluster_that_is_down_is_waited_for_and_a_misspelt_one_is_told(project, clusters):
    _, other = clusters
    project.problem(scheduler={"name": "slurm", "options": ["--cluster=othre"]}, budget=1)
    assert "No cluster 'othre' known" in project.bbopt("run", "problem.yaml", code=1).stderr
    other.stop_controller()
    project.problem(scheduler={"name": "slurm", "options": ["--cluster=other"]}, budget=1)
    assert "the cluster other cannot be reached" in project.bbopt("run", "problem.yaml", "--detach").stderr
    other.start_controller()
    assert (statuses(project.resume()), len(other.jobs())) == (["ok"], 1)
