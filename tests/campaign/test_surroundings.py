"""What happens around a simulation is never learnt as a crash of its design."""

import json
import shutil
import signal
import time
from dataclasses import replace

import pytest
from click.testing import CliRunner

from bbopt.cli import main
from bbopt.search import strategy
from tests.project import GATE, ROOT, statuses, wait_until

pytestmark = pytest.mark.slow

ONCE = "mkdir {{ problem_dir }}/once 2>/dev/null"


def _ids(project):
    return [id for id, _, _ in project.calls]


def test_a_command_may_remove_its_own_logs(project):
    project.problem("echo before; rm -f *.txt; [ {{ evaluation }} != 3 ] || exit 1", budget=3)
    assert (statuses(project.run()), _ids(project)) == (["ok", "ok", "failed"], [1, 2, 3])
    assert (project.run_dir / "evaluations/0001/stdout.txt").read_text().startswith("before\nf = ")


def test_a_failure_in_a_folder_that_was_emptied_is_run_again_but_only_once(project):
    before = f"touch input; if {ONCE} || [ {{{{ evaluation }}}} = 2 ]; then rm *; fi; cat input || exit"
    project.problem(before, budget=2)
    assert (statuses(project.run()), _ids(project)) == (["ok", "failed"], [1, 1, 2, 2])


@pytest.mark.parametrize("name", ["stdout.txt", "out/h", "job.sta", "."])
def test_files_that_are_purged_before_they_are_collected(project, name):
    before, outputs = "mkdir out; echo h = 1 > out/h; echo ok > job.sta", {"f": {}, "h": {"file": "out/h"}}
    project.problem(before, {"require": [{"file": "*.sta", "regex": "ok"}]}, outputs=outputs, budget=1)
    project.run("--detach")
    project.wait_for_outcome(1)
    path = project.run_dir / "evaluations/0001" / name
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert (statuses(project.resume()), _ids(project)) == (["ok"], [1, 1])


def test_a_purge_of_finished_folders_fails_nothing_at_an_edit(project):
    project.problem("echo COMPLETED", budget=2)
    project.run()
    (project.run_dir / "evaluations/0001/stdout.txt").unlink()
    project.problem("echo COMPLETED", {"require": ["COMPLETED"]}, budget=2)
    assert statuses(project.run()) == ["ok", "ok"]


def test_a_simulation_whose_folder_is_removed_ends_and_is_run_again(project):
    project.problem(GATE, budget=1)
    project.run("--detach")
    project.wait_for_calls(1)
    shutil.rmtree(project.run_dir / "evaluations")
    wait_until(lambda: not project.processes())
    project.open_gate()
    assert (statuses(project.resume()), _ids(project)) == (["ok"], [1, 1])


def test_a_study_that_is_moved_under_a_simulation(project):
    project.write("mesh", "")
    project.problem("until [ -e ../../../go ]; do sleep 0.02; done; cat {{ problem_dir }}/mesh || exit", budget=1)
    project.run("--detach")
    project.wait_for_calls(1)
    project.folder = project.folder.rename(project.folder.with_name("moved"))
    project.run_dir = project.folder / "problem.run"
    project.open_gate()
    assert (statuses(project.run()), _ids(project)) == (["ok"], [1, 1])


def test_a_run_directory_that_is_moved_under_its_driver(project):
    project.problem(GATE, budget=2)
    driver = project.start("run", "problem.yaml")
    project.wait_for_calls(1)
    old, project.run_dir = project.run_dir, project.run_dir.rename(project.folder / "moved.run")
    assert "has been moved or removed" in project.finish(driver, code=1).stderr
    project.open_gate()
    assert (statuses(project.resume()), _ids(project), old.exists()) == (["ok"] * 2, [1, 2], False)


def test_a_link_whose_target_is_gone_stops_the_run(project):
    project.write("mesh", "")
    project.problem(
        f"[ {{{{ evaluation }}}} = 2 ] && {ONCE} && rm {{{{ problem_dir }}}}/mesh; cat mesh || exit",
        {"links": ["mesh"]},
    )
    assert "one of its `links`, which is gone" in project.bbopt("run", "problem.yaml", code=2).stderr
    project.write("mesh", "")
    assert statuses(project.run()) == ["ok"] * 4


def test_the_environment_is_removed_under_a_live_driver(project):
    project.problem(GATE, budget=2)
    installed = project.folder / "site"
    shutil.copytree(ROOT / "bbopt", installed / "bbopt")
    driver = project.start("run", "problem.yaml", env=project.env | {"PYTHONPATH": str(installed)})
    project.wait_for_calls(1)
    shutil.rmtree(installed)
    project.open_gate()
    assert "own environment has been moved or removed" in project.finish(driver, code=1).stderr
    assert (statuses(project.resume()), _ids(project)) == (["ok"] * 2, [1, 2])


@pytest.mark.parametrize("with_supervisor", [True, False])
def test_suspended_time_does_not_count_toward_the_time_out(project, with_supervisor):
    project.problem(GATE, {"timeout": "3s"}, budget=1)
    project.run("--detach")
    project.wait_for_calls(1)
    job = [p for p in project.processes() if with_supervisor or "supervisor.py" not in " ".join(p.info["cmdline"])]
    job = [process for process in job if process.info["cmdline"][:1] not in ([], ["sleep"])]
    for process in job:
        process.send_signal(signal.SIGSTOP)
    time.sleep(3.5)
    for process in job:
        process.send_signal(signal.SIGCONT)
    project.open_gate()
    [evaluation] = project.resume()["evaluations"]
    assert (evaluation["status"], evaluation["seconds"] < 3) == ("ok", True)


def test_a_result_file_whose_name_moves_pauses_the_run_and_the_pattern_mends_it(project):
    before = "mkdir -p post/{{ evaluation }}00; echo h = {{ x }} > post/{{ evaluation }}00/T.xy"
    project.problem(before, outputs={"h": {"file": "post/100/T.xy"}}, minimize="h", budget=6)
    paused = project.bbopt("run", "problem.yaml", code=1)
    assert '`file: "post/*/T.xy"`' in paused.stderr
    assert "Best design" in paused.stdout
    assert (project.report()["stop_reason"], project.report()["spent"]) == ("missing_file", 1)
    project.problem(before, outputs={"h": {"file": "post/*/T.xy"}}, minimize="h", budget=6)
    assert (statuses(project.run()), _ids(project)) == (["ok"] * 6, [1, 2, 3, 4, 5, 6])


def test_a_result_file_that_is_never_written_pauses_the_run_once(project):
    before = "[ {{ evaluation }} != 14 ] || echo f = 1 > result"
    project.problem(before, outputs={"f": {"file": "result"}}, budget=9)
    paused = project.run(code=1)
    assert (paused["stop_reason"], paused["spent"], len(project.calls)) == ("missing_file", 0, 6)
    assert project.run()["best"]["id"] == 14


def test_a_crash_may_show_only_as_a_missing_file(project):
    before = "touch stage1.out; [ {{ evaluation % 3 }} != 1 ] || echo f = 1 > stage2.out"
    project.problem(before, outputs={"f": {"file": "stage2.out"}}, budget=10)
    assert project.run()["counts"] == {"ok": 4, "failed": 6, "running": 0}


def test_crashes_in_a_row_do_not_stop_a_run_whose_probes_work(project):
    before = "[ {{ evaluation }} -le 5 ] || head -5 {{ problem_dir }}/calls | grep -q ' {{ x }} {{ y }}' || exit 3"
    project.problem(before, budget=40)
    result = project.run()
    assert (result["stop_reason"], result["best"]["id"] <= 5) == ("budget", True)
    assert result["counts"]["failed"] > 30


def test_a_run_that_stops_for_an_error_gives_its_result(project):
    project.problem("[ {{ evaluation }} = 1 ] || exit 127")
    assert "Best: f = " in project.bbopt("run", "problem.yaml", "--quiet", code=1).stderr


def _run_here(project, monkeypatch, *arguments):
    monkeypatch.chdir(project.folder)
    return CliRunner().invoke(main, ["run", "problem.yaml", *arguments], catch_exceptions=False)


def test_faults_of_the_search_are_shown_and_a_few_in_a_row_pause_the_run(project, monkeypatch):
    project.problem(budget=7)
    propose = strategy.propose

    def faulty(task, history, *rest):
        fault = "LinAlgError: singular" if len(history) not in (0, 2) else None
        return replace(propose(task, history, *rest), fault=fault)

    monkeypatch.setattr(strategy, "propose", faulty)
    paused = _run_here(project, monkeypatch)
    assert (paused.exit_code, len(project.calls)) == (1, 6)
    assert "the search failed 3 times in a row, the last time with: LinAlgError: singular" in paused.output
    assert "chose evaluations 2, 4, 5 and 6" in project.bbopt("status", "problem.run").stdout
    assert json.loads(project.bbopt("status", "problem.run", "--json").stdout)["stop_reason"] == "search_fault"
    assert statuses(project.run()) == ["ok"] * 7


def test_an_error_that_escapes_the_search_pauses_the_run_at_once(project, monkeypatch):
    project.problem()
    monkeypatch.setattr(strategy, "propose", lambda *_: 1 / 0)
    paused = _run_here(project, monkeypatch)
    assert (paused.exit_code, "the search failed with: ZeroDivisionError" in paused.output) == (1, True)
    assert "Traceback" in (project.run_dir / "bbopt.log").read_text()
