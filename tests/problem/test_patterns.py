from dataclasses import replace

import pytest

from bbopt import capacity
from bbopt.errors import InputError
from bbopt.problem.loading.load import load_problem
from bbopt.problem.patterns import matching
from bbopt.problem.source import read_source


def _simulator(project, existing=(), **keys):
    for name in existing:
        project.write(name, "")
    return load_problem(read_source(project.problem(simulator=keys))).problem.steps[0]


@pytest.mark.parametrize(
    "names",
    [
        ["0", "1e-05", "0.25", "0.5", "2", "10", "1e+02"],
        ["-180", "-20", "0", "30"],
        ["log", "log-2", "log-10"],
        ["step_9.dat", "step_010.dat", "step_11.dat"],
        ["run.2.log", "run.10.log"],
    ],
)
def test_matches_come_in_numerical_order(project, names):
    paths = [project.write(f"post/{name}/T.xy", "") for name in names]
    assert matching(project.folder, "post/*/T.xy") == paths


def test_a_file_of_that_very_name_wins(project):
    project.write("u1.dat", "")
    path = project.write("u[1].dat", "")
    assert matching(project.folder, "u[1].dat") == [path]
    assert _simulator(project, links=["u[1].dat"]).links == ("u[1].dat",)


def test_a_match_gives_way_to_what_is_named(project):
    existing = ["case/a", "case/in.txt", "case/big.msh", "case/stdout.txt", "case/.hidden", "case/b", "mine/b"]
    templates = {"in.txt": "case/in.txt"}
    simulator = _simulator(project, existing, files=["case/*", "mine/b"], links="case/*.msh", templates=templates)
    assert (simulator.files, simulator.links) == (("case/a", "mine/b"), ("case/big.msh",))


@pytest.mark.parametrize("pattern", ["*", "**/*.dat"])
def test_neither_the_problem_nor_a_run_matches(project, pattern):
    existing = ["a.dat", "old.run/journal.jsonl", "old.run/b.dat", "p.check/0001/.bbopt/job.json", "p.check/0001/c.dat"]
    assert _simulator(project, existing, files=pattern).files == ("a.dat",)


def test_two_matches_of_one_name_are_refused(project):
    with pytest.raises(InputError, match="would write `mesh`"):
        _simulator(project, ["a/mesh", "b/mesh"], files="*/mesh")


def test_too_many_matches_are_refused(project, monkeypatch):
    monkeypatch.setattr(capacity, "MATCHES", 2)
    with pytest.raises(InputError, match="more than 2 files"):
        _simulator(project, ["a/1", "a/2", "a/3"], files="a/*")


def test_a_runs_copy_keeps_the_matches_that_it_was_made_with(project):
    project.write("case/a", "")
    matches = load_problem(read_source(project.problem(simulator={"files": "case/*"}))).problem.matches
    project.write("case/b", "")
    source = read_source(project.folder / "problem.yaml")
    assert load_problem(source).problem.steps[0].files == ("case/a", "case/b")
    assert load_problem(replace(source, settled_matches=matches)).problem.steps[0].files == ("case/a",)
