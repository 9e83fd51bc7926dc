"""A simulator that is broken, down, or merely crashes."""

import pytest
from scipy.stats import betabinom

from bbopt.campaign.loop.faults import SUSPECT_CHANCE, suspect_length
from tests.project import GATE, designs, statuses

pytestmark = pytest.mark.slow

LICENCE = "if [ -e {{ problem_dir }}/down ]; then echo no licence >&2; exit 1; fi"


def _charged(result):
    return [e for e in result["evaluations"] if not e["set_aside"]]


@pytest.mark.parametrize(("successes", "failures"), [(1, 0), (3, 1), (5, 20), (20, 20)])
def test_a_streak_is_suspect_when_the_beta_binomial_says_so(successes, failures):
    length = suspect_length(successes, failures)
    chances = [betabinom.pmf(n, n, failures + 1, successes + 1) for n in (length - 1, length)]
    assert chances[0] > SUSPECT_CHANCE >= chances[1]


@pytest.mark.parametrize(("mode", "words"), [(None, "not found"), (0o644, "Permission denied")])
def test_a_command_that_cannot_start_stops_the_run_at_once(project, mode, words):
    project.problem("{{ problem_dir }}/solver || exit")
    if mode:
        project.write("solver", "#!/bin/sh\n").chmod(mode)
    stderr = project.bbopt("run", "problem.yaml", "--quiet", code=1).stderr
    assert words in stderr
    assert "Look in problem.run/evaluations/0001" in stderr
    assert len(project.calls) == 1
    project.write("solver", "#!/bin/sh\n").chmod(0o755)
    result = project.run()
    assert statuses(result) == ["failed", "ok", "ok", "ok", "ok"]
    assert designs(result)[1:] == designs(project.run("--dir", "unbroken.run"))


def test_what_was_running_at_the_fault_does_not_stop_the_mended_run(project):
    project.problem(f"if [ {{{{ evaluation }}}} -le 3 ]; then {GATE}; exit 127; fi", workers=3)
    project.run("--detach")
    project.open_gate(1)
    assert project.run(code=1)["stop_reason"] == "cannot_start"
    project.open_gate()
    assert project.run()["counts"] == {"ok": 4, "failed": 3, "running": 0}


def test_failures_in_a_row_stop_the_run_until_it_is_mended(project):
    project.problem(LICENCE, stop={"failures_in_a_row": 3}, budget=5)
    down = project.write("down", "")
    stderr = project.bbopt("run", "problem.yaml", code=1).stderr
    assert all(part in stderr for part in ("3 evaluations in a row", "no licence", "evaluations/0003"))
    down.unlink()
    assert statuses(project.run()) == ["failed"] * 3 + ["ok"] * 5


def test_a_run_that_never_worked_tries_other_designs_in_the_end(project):
    project.problem("exit 1", stop={"failures_in_a_row": 2})
    tried = [designs(project.run(code=1))[-2:] for _ in range(3)]
    assert tried[0] == tried[1] != tried[2]


def test_a_budget_spent_without_one_success_is_given_back(project):
    project.problem(LICENCE, budget=2)
    down = project.write("down", "")
    assert "never gave a result" in project.bbopt("run", "problem.yaml", code=1).stderr
    down.unlink()
    assert statuses(project.run()) == ["failed", "failed", "ok", "ok"]


def test_nine_tenths_of_the_box_may_crash(project):
    project.problem(
        "awk 'BEGIN { exit ({{ x }} - 0.3)^2 + ({{ y }} - 0.6)^2 > 0.0318 }' || exit 1", budget=45, design=None
    )
    result = project.run()
    assert result["best"]["objectives"][0] < 1.01
    assert not any(e["set_aside"] for e in result["evaluations"])


def test_quick_crashes_beside_slow_successes_are_no_streak(project):
    project.problem(
        f"[ $(({{{{ evaluation }}}} % 3)) = 0 ] || exit 1; {GATE}", workers=4, budget=12, stop={"failures_in_a_row": 4}
    )
    driver = project.start("run", "problem.yaml")
    project.wait_for_calls(12)
    project.open_gate()
    project.finish(driver)
    assert project.report()["counts"] == {"ok": 4, "failed": 8, "running": 0}


@pytest.mark.parametrize("workers", [1, 4])
def test_an_outage_burns_no_budget_and_teaches_nothing(project, workers):
    project.problem(LICENCE, budget=20, workers=workers)
    project.run("--budget", 8)
    down = project.write("down", "")
    stderr = project.bbopt("resume", "problem.run", "--budget", 20, "--quiet", code=1).stderr
    assert "a design that worked before now fails too" in stderr
    assert "no licence" in stderr
    before = len(project.calls)
    assert before <= 8 + 4 + 2 * workers
    assert project.resume(code=1)["stop_reason"] == "outage"
    assert len(project.calls) <= before + 2 * workers + 1
    down.unlink()
    result = project.resume()
    assert [e["status"] for e in _charged(result)] == ["ok"] * 20
    assert len({tuple(e["variables"].values()) for e in _charged(result)}) == 20
    assert set(designs(result)) == {tuple(e["variables"].values()) for e in _charged(result)}


def test_a_crash_region_survives_its_probe(project):
    project.problem("case {{ evaluation }} in 9|10|11|12) exit 1; esac", budget=15)
    result = project.run()
    probe = result["evaluations"][12]
    assert (probe["origin"], probe["status"]) == ("probe", "ok")
    assert designs(result)[12] in designs(result)[:8]
    assert (len(_charged(result)), len(project.calls), result["counts"]["failed"]) == (15, 15, 4)


def test_real_crashes_in_a_row_do_not_stop_a_run_for_ever(project):
    project.problem()
    crashing = [f"{x},{y}" for x, y in designs(project.run("--dir", "survey.run", "--budget", 6))[3:]]
    crash = f"case {{{{ x }}}},{{{{ y }}}} in {'|'.join(crashing)}) exit 1; esac"
    project.problem(crash, stop={"failures_in_a_row": 3}, budget=9)
    assert [project.run(code=None)["stop_reason"] for _ in range(3)] == ["failures_in_a_row"] * 2 + ["budget"]


@pytest.mark.parametrize(("ids", "again"), [("failed", [2, 3]), ("3", [3]), ("1-2", [1, 2])])
def test_retry_by_hand(project, ids, again):
    project.problem("case {{ evaluation }} in 2|3) exit 1; esac")
    first = project.run()
    result = project.resume("--retry", ids)
    assert designs(result) == designs(first) + [designs(first)[id - 1] for id in again]
    assert [e["id"] for e in result["evaluations"] if e["set_aside"]] == again
    assert (result["state"], statuses(result)[4:]) == ("finished", ["ok"] * len(again))
    assert "no finished evaluation 9" in project.bbopt("resume", "problem.run", "--retry", "9", code=2).stderr


def test_chmod_mends_a_script_that_is_copied_in(project):
    script = project.write("solver", "#!/bin/sh\n")
    project.problem("./solver || exit", {"files": ["solver"]}, budget=1)
    project.run(code=1)
    script.chmod(0o755)
    assert statuses(project.run()) == ["failed", "ok"]


def test_exit_code_127_from_some_designs_does_not_stop_a_run_for_ever(project):
    project.problem("case {{ evaluation }} in 2|3|6) exit 127; esac", budget=6)
    assert project.run(code=1)["stop_reason"] == "cannot_start"
    assert statuses(project.run()) == ["ok", "failed", "failed", "ok", "ok", "failed", "ok"]


def test_cron_leaves_a_run_that_never_worked_finished(project):
    project.problem("exit 1", budget=2)
    project.run(code=1)
    assert project.bbopt("run", "problem.yaml", "--detach", "--quiet", code=1).stderr == ""
    assert len(project.calls) == 2
