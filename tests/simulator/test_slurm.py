"""Against Slurm's real daemons."""

import json
import shlex
import shutil
import subprocess
import time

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
    sbatch = ["sbatch", "--parsable", "driver.sbatch"]
    return subprocess.check_output(sbatch, cwd=project.folder, env=env, text=True).strip()


def test_the_shipped_driver_job_hands_on_until_the_run_is_over(project, cluster):
    project.problem(GATE, scheduler="slurm", budget=2)
    _submit_driver(project, "5s")
    wait_until(lambda: len(list(project.folder.glob("slurm-*.out"))) > 1, "the second driver")
    project.open_gate()
    wait_until(lambda: not cluster.jobs("PENDING,RUNNING,COMPLETING"), "an empty queue")
    assert (statuses(json.loads((project.folder / "driver.json").read_text())), _ids(project)) == (["ok"] * 2, [1, 2])


def test_a_qos_limit_delays_the_jobs_and_the_drivers_successor(project, clusters):
    home, _ = clusters
    home.command("sacctmgr", "--immediate", "modify", "qos", "normal", "set", "MaxSubmitJobsPerUser=2")
    placeholder = home.command("sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true").strip()
    project.problem(GATE, scheduler="slurm", workers=2, budget=2)
    assert "takes no more jobs for now" in project.bbopt("run", "problem.yaml", "--detach").stderr
    assert "#2 (waiting to be submitted: QOSMaxSubmitJobPerUserLimit)" in _status(project)
    home.command("scancel", placeholder)
    _wrap(project, "sleep", 'exec "$REAL" 0.02')
    driver = _submit_driver(project, "3s")
    wait_until(lambda: "Restarts=1" in home.command("scontrol", "show", "job", driver), "the successor")
    wait_until(lambda: driver not in home.jobs("RUNNING,COMPLETING"), "the end of its first start")
    time.sleep(2)  # a node refuses a job whose credential was revoked within the same second
    project.open_gate()

    def is_over():
        # A requeued job would wait for two minutes.
        home.command("scontrol", "update", f"JobId={driver}", "StartTime=now", check=False)
        return not home.jobs("PENDING,RUNNING,COMPLETING")

    wait_until(is_over, "an empty queue")
    assert (statuses(json.loads((project.folder / "driver.json").read_text())), _ids(project)) == (["ok"] * 2, [1, 2])


def test_a_drained_partition_is_waited_for(project, cluster):
    cluster.command("scontrol", "update", "PartitionName=debug", "State=DRAIN")
    project.problem(scheduler="slurm", budget=1)
    assert "Required partition not available" in project.bbopt("run", "problem.yaml", "--detach").stderr
    assert "#1 (waiting to be submitted: Required partition not available" in _status(project)
    cluster.command("scontrol", "update", "PartitionName=debug", "State=UP")
    assert (statuses(project.resume()), len(cluster.jobs())) == (["ok"], 1)


def test_the_reason_why_a_job_does_not_start_is_shown(project, cluster):
    project.problem(scheduler={"name": "slurm", "options": ["--time=3-0"]}, budget=1)
    project.run("--detach")
    wait_until(lambda: "#1 (queued: PartitionTimeLimit)" in _status(project), "the reason")
    assert "PartitionTimeLimit" in project.bbopt("run", "problem.yaml", "--detach").stderr


def test_a_pre_empted_job_is_run_again_if_its_solver_was_signalled(project, cluster):
    """Evaluation 1 exits with 0 and a false value, 2 dies, and 3 uses no srun and so ends in peace."""
    solver = f'[ "$1" = 1 ] && trap "echo f = -5; echo g = 0; exit 0" TERM\ntouch ready\n{GATE}\n'
    project.write("solver.sh.j2", solver.replace("{{ problem_dir }}", "../../.."))
    launch = "[ {{ evaluation }} = 3 ] || launcher=srun; $launcher sh solver.sh {{ evaluation }} 2> log || exit"
    simulator = {"templates": {"solver.sh": "solver.sh.j2"}}
    project.problem(launch, simulator, outputs={"f": {"take": "first"}}, scheduler="slurm", workers=3, budget=3)
    project.run("--detach")
    wait_until(lambda: len(list(project.run_dir.glob("evaluations/*/ready"))) == 3, "the solvers")
    cluster.command("sbatch", "--partition=urgent", "--ntasks=8", "--output=/dev/null", "--wrap=true")
    project.wait_for_outcome(1)
    project.wait_for_outcome(2)
    project.open_gate()
    result = project.resume()
    assert (statuses(result), _ids(project)) == (["ok"] * 3, [1, 1, 2, 2, 3])
    assert result["best"]["outputs"]["f"] >= 1
    assert _log(project).count("its job was pre-empted") == 2


def test_suspended_time_does_not_count_toward_the_time_out(project, cluster):
    project.problem(GATE, {"timeout": "6s"}, scheduler="slurm", budget=1)
    project.run("--detach")
    project.wait_for_calls(1)
    cluster.command("scontrol", "suspend", *cluster.jobs())
    time.sleep(8)
    cluster.command("scontrol", "resume", *cluster.jobs())
    time.sleep(0.5)  # for the supervisor to look at its clock
    project.open_gate()
    assert (statuses(project.resume()), _ids(project)) == (["ok"], [1])


def test_modules_and_env_reach_the_tasks_of_srun_when_nothing_is_exported(project, cluster):
    project.write("modules/solver", "#%Module\nsetenv FROM_MODULE 7\n")
    command = """module use ../../../modules; module load solver; srun sh -c 'echo f = $FROM_ENV$FROM_MODULE'"""
    simulator = {"command": command, "shell": "bash -l", "env": {"FROM_ENV": "4"}}
    scheduler = {"name": "slurm", "options": ["--export=NONE"]}
    project.problem(simulator=simulator, outputs=["f"], scheduler=scheduler, budget=1)
    assert project.run()["best"]["outputs"] == {"f": 47}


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


def test_jobs_on_another_cluster_are_submitted_once_followed_and_stopped(project, clusters):
    home, other = clusters
    ways = [
        (["--cluster=other"], {}),
        (["-p debug -M other"], {}),
        ([], {"SLURM_CLUSTERS": "other"}),
        ([], {"SBATCH_CLUSTERS": "other"}),
    ]
    plain = project.env
    for count, (options, variables) in enumerate(ways, 1):
        project.problem(
            GATE, scheduler={"name": "slurm", "options": [*options, "--hold"], "latency": 0.01}, workers=count
        )
        project.env = plain | variables
        project.run("--detach")
    project.env = plain
    project.problem(GATE, scheduler={"name": "slurm", "latency": 0.01}, workers=4)
    project.run("--detach")
    project.run("--detach")
    assert _status(project).count("queued: JobHeld") == 4
    other.command("scontrol", "release", other.jobs()[0])
    project.open_gate()
    project.wait_for_outcome(1)
    project.bbopt("stop", project.run_dir)
    assert (len(other.jobs()), other.jobs("PENDING"), home.jobs(), _ids(project)) == (4, [], [], [1])
    assert project.report()["counts"]["ok"] == 1


def test_a_cluster_that_is_down_is_waited_for_and_a_misspelt_one_is_told(project, clusters):
    _, other = clusters
    project.problem(scheduler={"name": "slurm", "options": ["--cluster=othre"]}, budget=1)
    assert "No cluster 'othre' known" in project.bbopt("run", "problem.yaml", code=1).stderr
    other.stop_controller()
    project.problem(scheduler={"name": "slurm", "options": ["--cluster=other"]}, budget=1)
    assert "the cluster other cannot be reached" in project.bbopt("run", "problem.yaml", "--detach").stderr
    other.start_controller()
    wait_until(lambda: project.run("--detach") and other.jobs(), "the job")
    assert len(other.jobs()) == 1
