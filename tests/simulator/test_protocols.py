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
def test_one_driver_gets_the_same_file_from_real_dakota_and_from_us(project, protocol, format):
    _install_driver(project)
    _dakota(project, STUDY.format(format=format, descriptors="descriptors 'mass' 'stress'"))
    simulator = {"command": "driver.sh", "protocol": protocol, "env": {"SEEN": "{{ problem_dir }}/from-us"}}
    project.problem(simulator=simulator, variables=VARIABLES, outputs=["mass", "stress"], minimize="mass", budget=1)
    assert project.run()["best"]["outputs"] == {"mass": 12.75, "stress": -0.031}
    assert (project.folder / "from-us").read_text() == (project.folder / "from-dakota").read_text()


@pytest.mark.parametrize("descriptors", ["descriptors 'mass' 'stress'", ""])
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
    project.problem(simulator={"command": "driver", "protocol": protocol}, variables=variables, budget=1)
    [evaluation] = project.run(code=1 if reason else 0)["evaluations"]
    assert reason is None or evaluation["reason"].startswith(reason)
    if protocol == "nomad" and not reason:
        assert list(evaluation["outputs"].values()) == list(evaluation["variables"].values())


def _second_of_two(folder, text):
    (folder / "results.out").write_text(text)
    return read_output(Output(name="g", file="results.out", position=Position("dakota", 1, 2)), folder).value


@pytest.mark.parametrize(
    "text",
    [
        "7 1500",
        "7 g\n1.5D+03 f\n",
        "7\n\n  1500 c_1\r\n",
        "7 inflow 1500 2nd_mode",
        "7 f 1500 g\n[ 51.0 ]\n[-0.8]\n[[ 1 ]]",
        "7 f[x] 1500[1 2]",
        '{"functions": {"g": 1500, "f": 7}, "fail": false}',
    ],
)
def test_results_files(tmp_path, text):
    assert _second_of_two(tmp_path, text) == 1500


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("7", "holds 1 value, and `outputs` lists 2"),
        ("7 8 9", "holds 3 values"),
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


SLOPED_STUDY = """\
method list_parameter_study list_of_points 2 3
variables continuous_design 2 descriptors 'x' 'y'
interface fork analysis_drivers 'driver.sh' work_directory
responses objective_functions 1 nonlinear_inequality_constraints 1 descriptors 'f' 'g' analytic_gradients {hessians}
"""
WHOLE_HESSIANS = "[[ 11 12 \n 12 13 ]]\n[[ 21 22 22 23 ]]"


@pytest.mark.parametrize("hessian", [None, "all"])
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
