"""The published methods through the command. tests/search/classic has what each of them promises."""

import signal

import pytest

from tests.project import GATE, designs, statuses

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("method", ["kr-pb", "direct"])
def test_a_killed_driver_with_workers_runs_each_design_once(project, method):
    gate = f"[ {{{{ evaluation }}}} -le 9 ] || {GATE}; [ {{{{ evaluation }}}} != 5 ] || exit 1"
    project.problem(gate, method=method, design=None, constraints=["g >= 1"], workers=3, budget=16)
    driver = project.start("run", "problem.yaml")
    project.wait_for_calls(12)
    driver.kill()
    project.finish(driver, -signal.SIGKILL)
    project.open_gate()
    result = project.resume()
    assert sorted(project.calls) == [(id, *design) for id, design in enumerate(designs(result), 1)]
    assert (len(set(designs(result))), statuses(result).count("failed")) == (16, 1)
    assert result["best"]["outputs"]["g"] >= 1
    assert "search failed" not in (project.run_dir / "bbopt.log").read_text()


def test_a_goal_has_the_users_sign(project):
    keys = {"design": {"kind": "corners", "size": 5}, "budget": 7}
    project.problem(method={"name": "one-stage", "goal": 0.5}, **keys)
    minimized = project.run("--dir", "minimized.run")
    project.problem(method={"name": "one-stage", "goal": -0.5}, minimize=None, maximize="-f", **keys)
    assert designs(project.run()) == designs(minimized)


def test_a_flag_that_names_a_method_which_cannot_honour_the_file_is_refused(project):
    project.problem(noise="repeatable", budget=1)
    assert "cannot honour" in project.bbopt("run", "problem.yaml", "--method", "cors", code=2).stderr
    assert not project.run_dir.exists()
    project.run()
    assert "cannot honour" in project.bbopt("run", "problem.yaml", "--method", "cors", code=2).stderr
    assert project.resume("--budget", 2)["counts"]["ok"] == 2
