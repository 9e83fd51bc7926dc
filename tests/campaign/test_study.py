"""A study's files as they are really treated: edited, copied, moved, opened in a spreadsheet and kept private."""

import errno
import json
import os
import re
import shutil
from pathlib import Path

import pytest
import yaml

from bbopt.campaign.store.results_file import ResultsFile
from tests.project import designs

CHANGED = "the script `sim` changed after evaluation {} was launched"


@pytest.mark.parametrize(
    ("before", "simulator"),
    [
        ("sh {{ problem_dir }}/sim", {}),
        ('(cd "{{ problem_dir }}" && sh sim)', {}),
        ("sh sim", {"links": ["sim"]}),
        ("sh wrapper", {"templates": {"wrapper": "wrapper.j2"}}),
    ],
)
def test_a_script_that_changes_between_drivers_is_told_of(project, before, simulator):
    project.write("sim", "true")
    project.write("wrapper.j2", 'sh "{{ problem_dir }}/sim"')
    project.problem(before, simulator, budget=1)
    project.run()
    project.write("sim", "true; true")
    assert CHANGED.format(1) in project.bbopt("run", "problem.yaml", "--budget", 2, "--json").stderr
    assert CHANGED.format(1) in (project.run_dir / "bbopt.log").read_text()


def test_a_script_that_changes_under_a_live_driver_is_in_the_report(project):
    project.write("sim", "true")
    project.problem("sh {{ problem_dir }}/sim; test {{ evaluation }} != 2 || echo : >> {{ problem_dir }}/sim", budget=3)
    assert [CHANGED.format(2) in warning for warning in project.run()["warnings"]] == [True]
    assert CHANGED.format(2) in project.bbopt("report", "problem.run").stdout
    assert "changed after evaluation 2" in (project.run_dir / "report.html").read_text()


def test_no_warning_for_a_log_a_touch_a_repair_before_the_first_success_or_on_the_users_word(project):
    project.write("sim", "exit 1")
    project.problem("sh {{ problem_dir }}/sim || exit", budget=1)
    project.run(code=1)
    project.write("sim", "true")
    project.run()
    project.write("sim", "true")
    project.run("--budget", 2)
    project.write("sim", "true # a comment")
    assert project.run("--budget", 3, "--keep-results")["warnings"] == []


def test_a_second_file_of_the_same_name_is_refused_while_the_first_exists(project):
    shutil.copy(project.problem(name="wing", budget=2), project.folder / "other.yaml")
    project.problem(name="wing", budget=1)
    project.run()
    journal = (project.folder / "wing.run/journal.jsonl").read_bytes()
    assert "belongs to problem.yaml" in project.bbopt("run", "other.yaml", code=2).stderr
    assert (project.folder / "wing.run/journal.jsonl").read_bytes() == journal
    project.bbopt("run", "other.yaml", "--dir", "wing.run")
    assert "belongs to other.yaml" in project.bbopt("run", "problem.yaml", code=2).stderr
    (project.folder / "other.yaml").unlink()
    assert len(project.run()["evaluations"]) == 2


@pytest.mark.parametrize(
    ("transfer", "command"),
    [
        (shutil.move, ("resume", "problem.run")),
        (shutil.copytree, ("resume", "problem.run")),
        (shutil.copytree, ("run", "problem.yaml")),
    ],
)
def test_a_study_that_is_moved_or_copied_whole_goes_on_in_its_new_place(project, transfer, command):
    project.write("sim", "true")
    project.problem("sh {{ problem_dir }}/sim", budget=1)
    project.run()
    project.folder = Path(transfer(project.folder, project.folder.with_name("elsewhere")))
    result = json.loads(project.bbopt(*command, "--budget", 2, "--json").stdout)
    assert (result["counts"]["ok"], len(project.calls), result["warnings"]) == (2, 2, [])


def test_a_run_and_its_problem_may_be_moved_apart(project):
    project.problem(budget=1)
    project.run()
    (project.folder / "scratch").mkdir()
    project.run_dir = project.run_dir.rename(project.folder / "scratch/wing.run")
    project.write("scratch/problem.yaml", "another study")
    project.resume("--budget", 2)
    assert len(project.calls) == 2
    (project.folder / "moved").mkdir()
    (project.folder / "problem.yaml").rename(project.folder / "moved/problem.yaml")
    project.bbopt("run", "moved/problem.yaml", "--dir", project.run_dir, "--budget", 3)
    assert (project.folder / "moved/calls").read_text().startswith("3 ")


def test_a_results_file_that_the_user_has_saved_is_never_lost(project):
    project.problem(budget=1)
    project.run()
    results = project.write("problem.run/results.csv", "id;f;note\n1;0,5;mine\n")
    assert "saved by another program" in project.bbopt("report", "problem.run").stderr
    project.run()
    assert "mine" in results.read_text()
    assert "results-saved-1.csv" in project.bbopt("run", "problem.yaml", "--budget", 2).stderr
    results.write_text("mine too")
    project.problem(budget=2, minimize="g")
    project.run()
    saved = [path.read_text() for path in sorted(project.run_dir.glob("results-*"))]
    assert saved == ["id;f;note\n1;0,5;mine\n", "mine too"]
    assert len(results.read_text().splitlines()) == 3


@pytest.mark.parametrize("code", [errno.EBUSY, errno.EACCES])
def test_a_locked_results_file_gives_one_warning_and_is_written_later(tmp_path, monkeypatch, caplog, code):
    path, replace = tmp_path / "results.csv", Path.replace

    def replace_unless_locked(draft, target):
        if target == path:
            raise OSError(code, os.strerror(code))
        return replace(draft, target)

    file = ResultsFile(path)
    file.write("1\n")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace_unless_locked)
        file.write("2\n")
        file.write("3\n")
    assert (path.read_text(), caplog.text.count("cannot be updated")) == ("1\n", 1)
    ResultsFile(path).write("3\n")
    assert (path.read_text(), list(tmp_path.glob("*saved*"))) == ("3\n", [])


@pytest.mark.parametrize(
    ("row", "is_users"),
    [
        ("1,running,,false,", False),
        ("1,ok,1e30,false,", False),
        ("1,ok,1e30,false,a note", True),
        ("2,ok,7,false,", True),
    ],
)
def test_a_results_file_from_before_the_digests_is_told_from_the_users(tmp_path, row, is_users):
    heading = "id,status,f,set_aside,reason\n"
    (tmp_path / "results.csv").write_text(f"{heading}{row}\n")
    today = f"{heading}1,failed,1e30,false,a stock number\n2,ok,3,false,\n"
    assert ResultsFile(tmp_path / "results.csv").is_users(today) == is_users


def test_a_log_or_a_page_that_cannot_be_written_ends_no_screening(project):
    project.problem()
    project.bbopt("screen", "problem.yaml", "--budget", 3)
    for name in ("bbopt.log", "report.html"):
        (project.folder / "problem.screen" / name).unlink()
        (project.folder / "problem.screen" / name).mkdir()
    stderr = project.bbopt("screen", "problem.yaml", "--budget", 4).stderr
    assert (stderr.count("bbopt.log cannot be written"), stderr.count("report.html cannot be written")) == (1, 1)
    assert len(project.calls) == 4


def _permissions(folder):
    """All that anything in it grants to the group and to others."""
    return {path.stat().st_mode & 0o077 for path in (folder, *folder.rglob("*")) if not path.is_symlink()} - {0}


@pytest.fixture
def private(project):
    project.write("case.j2", "{{ token }}").chmod(0o644)
    project.write("mesh", "").chmod(0o644)
    simulator = {"templates": {"case": "case.j2"}, "links": ["mesh"]}
    return project.problem(simulator=simulator, constants={"token": "MADEUP"}, budget=2)


def test_nothing_is_more_readable_than_the_problem_file(project, private):
    private.chmod(0o600)
    for command in (("check",), ("run",), ("screen", "--budget", 3)):
        project.bbopt(*command, "problem.yaml")
    project.bbopt("report", "problem.run")
    assert [_permissions(project.folder / f"problem.{kind}") for kind in ("check", "run", "screen")] == [set()] * 3


def test_a_later_chmod_takes_effect_with_the_next_command(project, private):
    private.chmod(0o640)
    project.bbopt("check", "problem.yaml")
    project.run()
    assert all(mode & 0o007 == 0 for mode in _permissions(project.run_dir))
    private.chmod(0o600)
    project.resume()
    assert _permissions(project.run_dir) == _permissions(project.folder / "problem.check") == set()
    assert (project.folder / "mesh").stat().st_mode & 0o777 == 0o644


@pytest.mark.parametrize("kept", [None, 0, 60])
def test_the_advice_for_a_journal_with_nothing_left_in_it_works(project, kept):
    project.problem(budget=2)
    first = project.run()
    journal = project.run_dir / "journal.jsonl"
    journal.unlink() if kept is None else os.truncate(journal, kept)
    stderr = project.bbopt("run", "problem.yaml", code=None).stderr
    assert "cut it off" not in stderr
    project.problem(budget=1, **yaml.safe_load(re.search(r"`(design: .*)`", stderr)[1]))
    assert designs(project.run("--dir", "new.run"))[:2] == designs(first)
