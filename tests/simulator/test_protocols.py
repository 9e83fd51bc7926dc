"""Drivers written for Dakota and NOMAD."""

import shutil
import subprocess
import sys

import pytest

from bbopt.problem.simulation import Output, Position
from bbopt.simulator.readers import Unread, read_output
from tests.project import ROOT, statuses

DRIVER = """\
#!/bin/sh
cp "$DAKOTA_PARAMETERS_FILE" "$SEEN"
answer > "$2"
exit 3
"""
STUDY = """\
environment tabular_data
method list_parameter_study list_of_points 8.3 -1e-5 4 1 1 0
variables
  continuous_design 2 descriptors 'thickness' 'a_very_long_variable_name'
  discrete_design_range 1 lower_bounds 0 upper_bounds 9 descriptors 'ribs'
  discrete_design_set
    integer 1 elements 8 16 descriptors 'plies'
    string 1 elements 'steel' 'titanium' descriptors 'alloy'
    real 1 elements 1.0 1.5 descriptors 'gauge'
interface fork analysis_drivers 'driver.sh' work_directory {format}
responses objective_functions 1 nonlinear_inequality_constraints 1 {descriptors} no_gradients no_hessians
"""
VARIABLES = {  # in another order than Dakota's
    "gauge": {"values": [1, 1.5], "baseline": 1},
    "alloy": {"values": ["steel", "titanium"], "baseline": "titanium"},
    "plies": {"values": [8, 16], "baseline": 16},
    "thickness": {"bounds": [0, 9], "baseline": 8.3},
    "ribs": {"bounds": [0, 9], "type": "integer", "baseline": 4},
    "a_very_long_variable_name": {"bounds": [-1, 1], "baseline": -1e-5},
}


def _dakota(project, study):
    script = "import sys, dakota.environment as d; d.study(callbacks={}, input_string=sys.argv[1]).execute()"
    env = project.env | {"SEEN": str(project.folder / "from-dakota")}
    subprocess.run([sys.executable, "-c", script, study], cwd=project.folder, env=env, check=True, capture_output=True)


def _install_driver(project):
    project.write("driver.sh", DRIVER).chmod(0o755)
    project.write("answer", "#!/bin/sh\necho 12.75 mass; echo -3.1e-02").chmod(0o755)


@pytest.mark.parametrize(("protocol", "format"), [("dakota", ""), ("dakota-aprepro", "aprepro")])
@pytest.mark.external
def test_one_driver_gets_the_same_file_from_real_dakota_and_from_us(project, protocol, format):
    _install_driver(project)
    _dakota(project, STUDY.format(format=format, descriptors="descriptors 'mass' 'stress'"))
    simulator = {"command": "driver.sh", "protocol": protocol, "env": {"SEEN": "{{ problem_dir }}/from-us"}}
    project.problem(simulator=simulator, variables=VARIABLES, outputs=["mass", "stress"], minimize="mass", budget=1)
    assert project.run()["best"]["outputs"] == {"mass": 12.75, "stress": -0.031}
    assert (project.folder / "from-us").read_text() == (project.folder / "from-dakota").read_text()


@pytest.mark.parametrize("descriptors", ["descriptors 'mass' 'stress'", ""])
@pytest.mark.external
def test_real_dakotas_tabular_output_is_imported(project, descriptors):
    _install_driver(project)
    _dakota(project, STUDY.format(format="", descriptors=descriptors))
    simulator, design = {"command": "false", "protocol": "dakota"}, {"import": "dakota_tabular.dat"}
    project.problem(
        simulator=simulator, variables=VARIABLES, outputs=["mass", "stress"], minimize="mass", design=design
    )
    best = project.run("--detach")["best"]
    assert best["variables"] == {name: entry["baseline"] for name, entry in VARIABLES.items()}
    assert best["outputs"] == {"mass": 12.75, "stress": -0.031}


@pytest.mark.parametrize("command", ["./driver.sh", "sh driver.sh", "driver.sh {PARAMETERS} out && mv out {RESULTS}"])
def test_ways_to_name_a_driver(project, command):
    shutil.copy(ROOT / "templates/dakota/driver.sh", project.folder)
    variables = {"diameter": [20, 80], "height": [200, 1500]}
    project.problem(
        simulator={"command": command, "protocol": "dakota"}, variables=variables, outputs=["f", "g", "h"], budget=1
    )
    assert statuses(project.run()) == ["ok"]


@pytest.mark.parametrize(
    ("protocol", "script", "reason"),
    [
        ("dakota", "echo 1 2 > $2; exit 255", "exit code 255"),
        ("dakota", "echo 1 2 > $2; kill -SEGV $$", "killed by SIGSEGV"),
        ("dakota", "echo 1 2 > $2; no-such-cleanup", None),
        ("dakota", "true", "`f` is missing: the simulator wrote no results.out"),
        ("dakota", "echo FAILED: mesh > $2", "the driver reports `FAILED: mesh`"),
        ("nomad", "cat $1; echo and a footer", None),
        ("nomad", "echo log; cat $1 > $1.output", None),
        ("nomad", "cat $1; exit 1", "exit code 1"),
        ("nomad", "echo Solver 2.0 starting; cat $1", "`f` was not found in stdout: its first line holds 3 values"),
        ("nomad", "true", "`f` was not found in stdout: its first line holds 0 values"),
        ("nomad", "echo 1 NaN", "`g` in stdout is NaN"),
    ],
)
def test_failure_conventions(project, protocol, script, reason):
    project.write("driver", f"#!/bin/sh\n{script}\n").chmod(0o755)
    variables = {"x": {"bounds": [1, 9], "type": "integer"}, "y": [0, 1]}
    simulator = {"command": "driver", "protocol": protocol}
    project.problem(simulator=simulator, variables=variables, constraints=["g <= 9"], budget=1)
    [evaluation] = project.run(code=1 if reason else 0)["evaluations"]
    assert reason is None or evaluation["reason"].startswith(reason)
    if protocol == "nomad" and not reason:
        assert list(evaluation["outputs"].values()) == list(evaluation["variables"].values())


def _second_of_two(folder, text, metadata=(), index=1):
    position = Position("dakota", index, 2, descriptors=("f", "g", *metadata))
    (folder / "results.out").write_text(text)
    return read_output(Output(name="g", file="results.out", position=position), folder).value


@pytest.mark.parametrize(
    "text",
    [
        "7 1500",
        "7 g\n1.5D+03 f\n",
        "7\n\n  1500 c_1\r\n",
        "7 inflow 1500 2nd_mode",
        "7 f 1500 g\n[ 51.0 ]\n[-0.8]\n[[ 1 ]]",
        "7 f[x] 1500[1 2]",
        "7 stress[1] 1500 stress[2]",
        "7 s1[0][1].max 1500 u[-1]\n[ 1 ]",
        "7 f 1500 g[1 2]",
        "7 f\n1500 g\n0.3 seconds\n12 iterations",
        "7 1500\n0.3 seconds",
        "7 1500 [ 1 ] [ 2 ] 0.3",
        '{"functions": {"g": 1500, "f": 7}, "fail": false}',
        '{"functions": {"nln_ineq_con_1": 1500, "obj_fn": 7}, "metadata": {"seconds": 3}}',
        '{"functions": {"response_fn_10": 1500, "response_fn_9": 7}}',
    ],
)
def test_results_files(tmp_path, text):
    assert _second_of_two(tmp_path, text) == 1500


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("7", "holds 1 value, and `outputs` lists 2"),
        ("7 8 9", "holds 3 values, and `outputs` lists 2. If the last are metadata"),
        ("7 f 8 forgotten 9 g", "holds 3 values"),
        ("7 8 9 g", "holds 3 values"),
        ("7 a 8 b 9 c", "holds 3 values"),
        ('{"functions": {"cost": 1, "weight": 2}}', "are `cost` and `weight`, and in JSON the names decide"),
        ('{"functions": {"f": 1, "obj_fn": 2}}', "the names decide"),
        ('{"functions": [1, 2]}', "no object `functions`"),
        ('{"functions": ', "not valid JSON"),
        ("7 f nan g", "is nan"),
        ("7 f error g", "`error`, which is not a number"),
        ("\n  fAiL 7 8", "the driver reports"),
        ('{"fail": "true"}', "the driver reports"),
        ('{"fail": true, "functions": {"g": 1}}', "the driver reports"),
    ],
)
def test_bad_results_files(tmp_path, text, cause):
    with pytest.raises(Unread, match=cause):
        _second_of_two(tmp_path, text)


@pytest.mark.parametrize("text", ["7 8 0.3", "7 a 8 b [ 1 ] [[ 2 ]] 0.3 t[0]", '{"metadata": {"seconds": 0.3}}'])
def test_metadata_is_read_after_the_values_and_the_derivatives(tmp_path, text):
    assert _second_of_two(tmp_path, text, ["seconds"], index=2) == 0.3


def test_metadata_never_stands_in_for_a_missing_function(tmp_path):
    with pytest.raises(Unread, match="not 2 and 1 of metadata"):
        _second_of_two(tmp_path, "7 f\n0.3 seconds", ["seconds"])


def test_a_column_that_nomad_ignores_may_hold_anything(project):
    project.write("driver", "#!/bin/sh\necho 1.5 converged NaN -2 4\n").chmod(0o755)
    outputs = ["f", "remark", "residual", "g", "seconds"]
    project.problem(simulator={"command": "driver", "protocol": "nomad"}, outputs=outputs, constraints=["g <= 0"])
    result = project.run()
    assert statuses(result) == ["ok"] * 4
    assert result["best"]["outputs"] == {"f": 1.5, "g": -2, "seconds": 4}


WHOLE_STUDY = """\
method list_parameter_study list_of_points 2.5 4
variables
  continuous_design 1 descriptors 'beam.width'
  discrete_design_range 1 lower_bounds 0 upper_bounds 9 descriptors 'rib-count'
  continuous_state 1 descriptors 'load' initial_state 7000
  discrete_state_range 1 lower_bounds 0 upper_bounds 9 descriptors 'level' initial_state 3
  discrete_state_set string 1 elements 'cold' 'hot' descriptors 'day' initial_state 'hot'
interface fork analysis_drivers 'driver.sh' work_directory copy_files 'templatedir/*' {format}
  analysis_components 'deck.in'
responses objective_functions 1 nonlinear_inequality_constraints 1 descriptors 'mass' 'stress[1]' metadata 'seconds'
  analytic_gradients no_hessians
"""
ANSWERS = {
    "text": "12.75 mass\n-2 stress[1]\n[ 5 ]\n[ 6 ]\n0.3 seconds\n",
    "json": """{"functions": {"stress[1]": -2, "mass": 12.75}, "gradients": {"mass": [5], "stress[1]": [6]},
               "metadata": {"seconds": 0.3}}""",
}


@pytest.mark.parametrize(
    ("protocol", "format", "answer"),
    [
        ("dakota", "", "text"),
        ("dakota-aprepro", "aprepro", "text"),
        ("dakota-json", "parameters_format json results_format json", "json"),
    ],
)
@pytest.mark.external
def test_a_study_with_state_descriptors_and_metadata_is_as_in_real_dakota(project, protocol, format, answer):
    _install_driver(project)
    project.write("answer", "#!/bin/sh\ncat answer.txt")
    project.write("templatedir/answer.txt", ANSWERS[answer])
    _dakota(project, WHOLE_STUDY.format(format=format))
    study = {
        "name": protocol,
        "state": ["load", "level", "day"],
        "descriptors": {"ribs": "rib-count", "stress": "stress[1]"},
        "metadata": ["seconds"],
        "analysis_components": ["deck.in"],
    }
    env = {"SEEN": "{{ problem_dir }}/from-us"}
    project.problem(
        simulator={"command": "driver.sh", "protocol": study, "files": ["templatedir/*"], "env": env},
        variables={
            "load": {"fixed": 7000},
            "ribs": {"bounds": [0, 9], "type": "integer", "baseline": 4},
            "beam.width": {"bounds": [0, 9], "baseline": 2.5},
        },
        constants={"level": 3, "day": "hot"},
        outputs={"seconds": None, "mass": {"gradient": "all"}, "stress": {"gradient": "all"}},
        minimize="mass",
        constraints=["beam.width <= ribs"],
        budget=1,
    )
    expected = {"mass": 12.75, "stress": -2, "seconds": 0.3, "dmass_dbeam.width": 5, "dstress_dbeam.width": 6}
    assert project.run()["best"]["outputs"] == expected
    assert (project.folder / "from-us").read_text() == (project.folder / "from-dakota").read_text()


SLOPED_STUDY = """\
method list_parameter_study list_of_points 2 3
variables continuous_design 2 descriptors 'x' 'y'
interface fork analysis_drivers 'driver.sh' work_directory
responses objective_functions 1 nonlinear_inequality_constraints 1 descriptors 'f' 'g' analytic_gradients {hessians}
"""
WHOLE_HESSIANS = "[[ 11 12 \n 12 13 ]]\n[[ 21 22 22 23 ]]"


@pytest.mark.parametrize("hessian", [None, "all"])
@pytest.mark.external
def test_derivatives_are_asked_for_as_real_dakota_does_and_are_read(project, hessian):
    _install_driver(project)
    project.write("answer", f"#!/bin/sh\necho '7 f\n8 g\n[ 1 2 ]\n[ 3 4 ]\n{WHOLE_HESSIANS if hessian else ''}'")
    _dakota(project, SLOPED_STUDY.format(hessians="analytic_hessians" if hessian else "no_hessians"))
    project.problem(
        simulator={"command": "driver.sh", "protocol": "dakota", "env": {"SEEN": "{{ problem_dir }}/from-us"}},
        variables={"x": {"bounds": [0, 9], "baseline": 2}, "y": {"bounds": [0, 9], "baseline": 3}},
        outputs={name: {"gradient": "all", "hessian": hessian} for name in "fg"},
        budget=1,
    )
    expected = {"f": 7, "g": 8, "df_dx": 1, "df_dy": 2, "dg_dx": 3, "dg_dy": 4}
    expected |= {"d2f_dx2": 11, "d2f_dy2": 13, "d2g_dx2": 21, "d2g_dy2": 23} if hessian else {}
    assert project.run()["best"]["outputs"] == expected
    assert (project.folder / "from-us").read_text() == (project.folder / "from-dakota").read_text()
