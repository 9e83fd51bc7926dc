import pytest

from tests.project import GATE, designs, wait_until

pytestmark = pytest.mark.slow


def test_a_run_stops_when_little_is_left_to_gain_and_a_smaller_tolerance_takes_it_on(project):
    keys = {"constraints": ["g >= 1.3"], "budget": 40, "design": {"size": 10}}
    project.problem(stop={"expected_improvement": 10}, **keys)
    early = project.run()
    assert (early["stop_reason"], early["spent"]) == ("expected_improvement", 9)
    assert early["best"]["objectives"][0] > 1.08 + 1e-3

    project.problem(stop={"expected_improvement": 1e-3}, **keys)
    late = project.run()
    assert (late["stop_reason"], designs(late)[:9]) == ("expected_improvement", designs(early))
    assert late["best"]["objectives"][0] < 1.08 + 1e-3


def test_a_tick_that_waits_for_the_last_simulation_does_not_work_the_gain_out_again(project):
    project.problem(f"[ {{{{ evaluation }}}} != 1 ] || {GATE}", stop={"expected_improvement": 10}, workers=2, budget=40)
    driver = project.start("run", "problem.yaml")
    journal = project.run_dir / "journal.jsonl"
    wait_until(lambda: journal.exists() and '"event":"expected"' in journal.read_text(), "the expected gain")
    driver.terminate()
    project.finish(driver, code=143)
    tick = project.bbopt("run", "problem.yaml", "--detach", "-q", env=project.env | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert ("click" in tick.stderr, "numpy" in tick.stderr) == (True, False)
    project.open_gate()
    assert (project.run()["stop_reason"], len(project.calls)) == ("expected_improvement", 10)
