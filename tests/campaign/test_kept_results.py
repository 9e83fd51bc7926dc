"""Edits of the simulator or of the variables after which the evaluations still hold."""

import json

import pytest

from tests.project import GATE, designs, statuses

WITH_CONSTANT = {"variables": {"x": [0, 1]}, "constants": {"y": 0.5}, "budget": 2}


def _refusal(project, *arguments):
    return project.bbopt("run", "problem.yaml", *arguments, code=2).stderr


def test_keep_results_accepts_an_edit_of_the_command_and_the_templates(project):
    project.write("case.j2", "cells 100")
    project.problem(simulator={"templates": {"case": "case.j2"}}, budget=2)
    first = project.run()
    project.write("case.j2", "cells 100 ; a comment")
    project.problem("true", {"templates": {"case": "case.j2"}, "shell": "bash"}, budget=3)
    refusal = _refusal(project)
    assert "the shell is new" in refusal
    assert "bbopt run problem.yaml --dir problem.run --keep-results" in refusal
    result = project.run("--keep-results")
    assert (result["evaluations"][:2], len(project.calls)) == (first["evaluations"], 3)
    assert (project.run_dir / "evaluations/0003/case").read_text() == "cells 100 ; a comment"
    assert project.run("--budget", 4)["spent"] == 4


def test_a_constant_that_becomes_a_variable_keeps_its_evaluations_and_its_simulations(project):
    project.write("old.csv", "x,f,g\n0.9,2,3\n")
    keys = {"design": {"import": "old.csv", "size": 40}, "workers": 2}
    project.problem(GATE, **WITH_CONSTANT, **keys)
    project.open_gate(2)
    project.run("--detach")
    project.wait_for_outcome(2)
    project.wait_for_calls(2)
    project.problem(GATE, budget=3, **keys)
    project.run("--detach")
    project.open_gate()
    result = project.run()
    assert statuses(result) == ["ok"] * 4
    assert designs(result) == [(0.9, 0.5), *((x, y) for _, x, y in sorted(project.calls))]
    assert [y == 0.5 for _, y in designs(result)] == [True, True, True, False]


def test_a_number_in_the_command_becomes_a_variable_at_the_value_given(project):
    project.problem("echo 7", budget=1)
    project.run()
    variables = {"x": [0, 1], "y": [0, 1], "z": {"bounds": [0, 9]}}
    project.problem("echo {{ z }}", variables=variables, budget=2)
    assert "give `z` the value that the evaluations had" in _refusal(project, "--keep-results")
    variables["z"]["fixed"] = 7
    project.problem("echo {{ z }}", variables=variables, budget=2)
    assert "still hold at z = 7" in _refusal(project)
    assert designs(project.run("--keep-results"))[0] == (*project.calls[0][1:], 7)


def test_a_variable_becomes_a_constant_only_if_it_always_had_that_value(project):
    project.problem(variables={"x": [0, 1], "y": {"bounds": [0, 1], "fixed": 0.5}}, budget=2)
    first = project.run()
    project.problem(**WITH_CONSTANT | {"constants": {"y": 0.6}})
    assert "with `fixed`" in _refusal(project, "--keep-results")
    project.problem(**WITH_CONSTANT)
    assert designs(project.run()) == [(x,) for x, _ in designs(first)]
    assert len(project.calls) == 2


def test_an_imported_run_gives_its_constant_to_the_variable(project):
    project.problem(**WITH_CONSTANT)
    first = project.run()
    project.problem(design={"import": "problem.run", "size": 40}, budget=1)
    assert designs(project.run("--dir", "wider.run"))[:2] == [(x, 0.5) for (x,) in designs(first)]


@pytest.mark.parametrize("source", ["problem.run", "problem.run/results.csv"])
def test_an_import_gives_a_constant_only_the_evaluations_at_its_value(project, source):
    project.write("given.csv", "x,y\n0.1,0.5\n0.2,0.6\n")
    project.problem(design={"import": "given.csv"}, budget=2)
    project.run()
    project.problem(**WITH_CONSTANT | {"budget": 1}, design={"import": source, "size": 40})
    ended = project.bbopt("run", "problem.yaml", "--dir", "narrower.run", "--json")
    assert [e["variables"] for e in json.loads(ended.stdout)["evaluations"] if e["origin"] == "import"] == [{"x": 0.1}]
    assert "left out" in ended.stderr


def test_a_file_that_newly_matches_a_pattern_is_an_edit_which_resume_leaves_out(project):
    project.write("case/a", "")
    project.problem(simulator={"files": ["case/*"]}, budget=1)
    project.run()
    project.write("case/b", "")
    assert "file `b` is new" in _refusal(project)
    project.resume("--budget", 2)
    project.run("--budget", 3, "--keep-results")
    assert [(project.run_dir / f"evaluations/000{id}/b").exists() for id in (2, 3)] == [False, True]


def test_new_verdicts_are_applied_to_the_finished_folders(project):
    before = "test {{ evaluation }} = 2 || echo done > job.sta"
    project.problem(before, budget=3)
    project.run()
    project.problem(before, {"require": [{"file": "job.sta", "regex": "done"}]}, budget=3)
    assert statuses(project.run()) == ["ok", "failed", "ok"]
    lowest = min(x + y for id, x, y in project.calls)
    project.problem(before, outputs={"f": None, "g": {"valid": [lowest + 1e-6, 9]}}, budget=3)
    assert statuses(project.run()) == ["failed" if x + y == lowest else "ok" for _, x, y in project.calls]
    project.problem(before, budget=3)
    assert (statuses(project.run()), len(project.calls)) == (["ok"] * 3, 3)


def test_a_new_requirement_does_not_fail_a_success_whose_file_was_not_kept(project):
    project.problem("echo done > job.sta", {"keep": "best"}, budget=3)
    project.run()
    project.problem(
        "echo done > job.sta", {"keep": "best", "require": [{"file": "job.sta", "regex": "done"}]}, budget=3
    )
    assert statuses(project.run()) == ["ok"] * 3


def test_where_and_blocks_are_read_again(project):
    before = r"printf 'step\nphi gain\n0 7\n90 2\nstep\nphi gain\n0 5\n90 3\n' > out"
    reader = {"file": "out", "after": "step", "column": "gain", "take": "max"}
    for edit, gain in [({}, 5), ({"where": {"phi": 90}}, 3), ({"blocks": "all"}, 7)]:
        project.problem(before, outputs={"f": None, "gain": reader | edit}, budget=1)
        assert project.run()["best"]["outputs"]["gain"] == gain
    assert len(project.calls) == 1


def test_a_failure_that_a_new_retry_later_on_explains_is_run_again_for_free(project):
    before = "test {{ evaluation }} != 2 || { echo No licence; exit 1; }"
    project.problem(before, budget=3)
    project.run()
    project.problem(before, {"retry_later_on": ["No licence"]}, budget=3)
    result = project.run()
    assert (statuses(result), result["spent"]) == (["ok", "failed", "ok", "ok"], 3)
    assert designs(result)[3] == designs(result)[1]


def test_sheets_of_a_workbook_are_imported(project):
    from openpyxl import Workbook

    book = Workbook()
    for sheet, x in (("March", 0.1), ("April", 0.2)):
        book.create_sheet(sheet).append(["x", "y", "f", "g"])
        book[sheet].append([x, 0.5, 2, 3])
    book.save(project.folder / "runs.xlsx")
    sheets = [{"file": "runs.xlsx", "sheet": sheet} for sheet in ("April", "March")]
    project.problem(design={"import": sheets, "size": 40}, budget=1)
    assert designs(project.run())[:2] == [(0.2, 0.5), (0.1, 0.5)]
