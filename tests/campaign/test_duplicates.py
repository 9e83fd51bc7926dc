"""No input is simulated twice. What the simulator itself notes of its input is the oracle."""

import json

import pytest

from tests.project import designs

pytestmark = pytest.mark.slow

ROUNDED = '{{ "%.1f" % x }} {{ "%.1f" % y }}'
CONDITIONAL = "{{ kind }} {{ x if kind == 'fin' else 0 }} {{ y if kind == 'pin' else 0 }}"
KINDS = {"kind": {"values": ["none", "fin", "pin"]}, "x": [0, 1], "y": [0, 1]}


def _problem(project, arguments, formula="($1 - 0.33)^2 + ($2 - 0.66)^2", **keys):
    command = (
        f"echo {arguments} | tee -a {{{{ problem_dir }}}}/inputs | "
        f"awk 'BEGIN {{ srand({{{{ evaluation }}}}) }} {{ print \"f =\", {formula} }}'"
    )
    project.problem(simulator={"command": command}, outputs=["f"], **{"design": None} | keys)


def _inputs(project):
    return (project.folder / "inputs").read_text().splitlines()


@pytest.mark.parametrize("workers", [1, 3])
def test_rounded_inputs_are_simulated_once_and_reported_as_simulated(project, workers):
    _problem(project, ROUNDED, budget=14, workers=workers)
    result = project.run()
    assert len(set(_inputs(project))) == len(_inputs(project)) == result["spent"] == 14
    assert sorted(designs(result)) == sorted(tuple(map(float, line.split())) for line in _inputs(project))
    assert result["best"]["variables"] == {"x": 0.3, "y": 0.7}


def test_the_optimum_is_found_where_variables_count_only_for_some_kinds(project):
    formula = '$1 == "none" ? 0.1 : $1 == "fin" ? ($2 - 0.3)^2 + 0.02 : ($3 - 0.7)^2 + 0.05'
    _problem(project, CONDITIONAL, f"({formula})", variables=KINDS, budget=30)
    best = project.run()["best"]
    assert len(set(_inputs(project))) == len(_inputs(project)) == 30
    assert best["objectives"][0] < 0.021


def _few_inputs(project, **keys):
    keys = {"variables": {"x": [0, 0.4]}, "design": {"size": 40}, "budget": 30} | keys
    _problem(project, '{{ "%.1f" % x }}', "($1 - 0.33)^2", **keys)


def test_a_run_ends_as_exhausted_when_every_input_has_been_simulated(project):
    _few_inputs(project)
    result = project.run()
    assert (result["stop_reason"], result["spent"]) == ("exhausted", 5)
    assert sorted(_inputs(project)) == ["0.0", "0.1", "0.2", "0.3", "0.4"]
    assert project.run("--budget", 40)["spent"] == 5


def test_a_journal_that_is_cut_after_any_duplicate_goes_on_as_the_unbroken_run(project):
    _few_inputs(project, design=None)
    unbroken = designs(project.run())
    journal = project.run_dir / "journal.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    cuts = [number for number, line in enumerate(lines, 1) if json.loads(line).get("event") == "duplicate"]
    assert len(cuts) > 5
    for cut in (cuts[0], cuts[1], cuts[-3]):
        journal.write_text("".join(lines[:cut]))
        assert designs(project.resume()) == unbroken
    assert len(_inputs(project)) == 5


def test_under_random_noise_an_input_may_be_repeated(project):
    _few_inputs(project, noise="random", budget=7)
    assert set(designs(project.run())) <= {(0.0,), (0.1,), (0.2,), (0.3,), (0.4,)}
    assert len(_inputs(project)) == 7


def test_a_retry_is_simulated_though_its_input_is_known(project):
    _few_inputs(project)
    project.run()
    project.resume("--retry", 2)
    assert _inputs(project)[5:] == [_inputs(project)[1]]


def test_a_variable_that_only_a_formula_uses_is_optimized_for_free(project):
    variables = {"n": {"values": [1, 2]}, "price": [0, 1]}
    _problem(project, "{{ n }}", "$1", variables=variables, minimize="f + (price - 0.3)**2", budget=9)
    result = project.run()
    assert (sorted(_inputs(project)), result["spent"]) == (["1", "2"], 2)
    assert result["best"]["variables"] == pytest.approx({"n": 1, "price": 0.3}, abs=0.02)
    assert (project.run_dir / f"evaluations/{result['best']['id']:04d}/stdout.txt").read_text() == "f = 1\n"
    assert "Retry that one" in project.bbopt("resume", "problem.run", "--retry", result["best"]["id"], code=2).stderr


def test_the_baseline_and_given_rows_are_listed_but_not_simulated_again(project):
    project.write("old.csv", "x,f\n0.1,0.05\n0.301,\n0.299,\n")
    variables = {"x": {"bounds": [0, 0.4], "baseline": 0.123}}
    _few_inputs(project, variables=variables, design={"import": "old.csv"}, budget=2)
    result = project.run()
    assert [e["origin"] for e in result["evaluations"]][:4] == ["import", "baseline", "given", "given"]
    assert designs(result)[:4] == [(0.1,), (0.1,), (0.3,), (0.3,)]
    assert len({"0.1", *_inputs(project)}) == 3


def test_each_fidelity_gets_an_input_once(project):
    fidelities = {"coarse": {"constants": {"cells": 1}, "cost": 0.1}, "fine": {"constants": {"cells": 9}, "cost": 1}}
    arguments, variables = '{{ "%.1f" % x }} {{ cells }}', {"x": [0, 0.3]}
    _problem(project, arguments, "($1 - 0.2)^2 + 1 / $2", variables=variables, fidelities=fidelities, budget=20)
    assert project.run()["stop_reason"] == "exhausted"
    assert len(set(_inputs(project))) == len(_inputs(project)) > 4
    assert {"0.0 9", "0.1 9", "0.2 9", "0.3 9"} <= set(_inputs(project))


def test_a_screening_has_the_effects_of_an_idle_variable_for_free(project):
    _problem(project, "{{ x }}", "$1", variables={name: [0, 1] for name in "xy"})
    result = json.loads(project.bbopt("screen", "problem.yaml", "--json").stdout)
    assert len(set(_inputs(project))) == len(_inputs(project)) == result["spent"] < len(result["evaluations"]) == 15
    assert result["fixable"] == ["y"]
