"""What is said of a command or a template that is valid, or nearly so, but would go wrong."""

import pytest

from bbopt.errors import InputError
from bbopt.problem.loading.load import load_problem
from bbopt.problem.source import read_source


@pytest.fixture
def warnings(project):
    def warnings(command, simulator=None, variables=None, **keys):
        simulator = {"command": command, **(simulator or {})}
        path = project.problem(simulator=simulator, variables=variables or {"x": {"fixed": 1}}, **keys)
        return [warning.message for warning in load_problem(read_source(path)).warnings]

    return warnings


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ('{{ problem_dir }}/solver {{ x }}\necho "f = $(tail -1 history)"', "`set -e`"),
        ("solver; cat out", "`set -e`"),
        ("cd case && OMP_NUM_THREADS=2 solver > log 2>&1\ngrep f log", "`set -e`"),
        ("mesh && solver\npost", "`set -e`"),
        ("for load in 1 2; do solver $load; done", "`set -e`"),
        ("if [ -e mesh ]; then solver; fi; cat out", "`set -e`"),
        ("(cd case; solver); cat case/out", "`set -e`"),
        ("solver\nset -e\npost", "`set -e`"),
        ("solver | tee log", "pipefail"),
        ("set -e\nsolver | tail -1", "pipefail"),
    ],
)
def test_a_failure_that_would_go_unseen(warnings, command, cure):
    [warning] = warnings(command)
    assert "goes on if `solver` fails" in warning
    assert cure in warning


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("solver;\n", {}),
        ("set -eu\nmesh\nsolver", {}),
        ("mesh\nsolver", {"shell": "bash -le"}),
        ("set -euo pipefail\nsolver | tee log", {"shell": "bash"}),
        ("mesh &&\n  solver \\\n  --fast", {}),
        ("mesh || exit 1\nsolver", {}),
        ("solver; status=$?; rm big; exit $status", {}),
        ("export A=1; mkdir out; cp a b # solver; post\nsolver", {}),
        ("module load solver\nsolver", {"shell": "bash -l"}),
        ("if mesh; then solver; else other; fi", {}),
        ("case {{ x }} in 1) solver;; *) other;; esac", {}),
        ("echo 1 2 | solver", {}),
        ("solver <<END\nload; run\nquit | x\nEND\n", {}),
        ("python -c 'import a; a.run()\nprint(1)'", {}),
        ("solver\ncat out", {"require": "DONE"}),
        ("solver\ncat out", {"ok_exit_codes": "any"}),
    ],
)
def test_a_sound_command_gets_no_warning(warnings, command, keys):
    assert warnings(command, keys) == []


def test_check_and_a_new_run_both_warn(project):
    project.problem("false")
    assert "`set -e`" in project.bbopt("check", "--no-run", "problem.yaml").stderr
    assert "`set -e`" in project.bbopt("run", "problem.yaml", "--budget", 1).stderr


def _with_text(warnings, command, text="$(touch RAN)"):
    return warnings(command, variables={"v": {"values": ["a", "b", "c", text]}})


@pytest.mark.parametrize(
    "command",
    [
        "sh -c 'echo {{ v }}'",
        'timeout 5 /bin/bash -l -e -c "solver {{ v }}"',
        "echo $(eval solver {{ v }})",
        "ssh node solver {{ v }}",
        "sbatch --wait --wrap='solver {{ v }}'",
        "bash <<'END'\nsolver {{ v }}\nEND",
        "echo solver {{ v }} | sh",
    ],
)
def test_a_text_that_an_inner_shell_would_run(warnings, command):
    [warning] = _with_text(warnings, command)
    assert "hands the text `$(touch RAN)` to" in warning
    assert _with_text(warnings, command, "harmless") == []


@pytest.mark.parametrize(
    "command", ["sh -c 'solver \"$1\"' sh {{ v }}", "bash run.sh {{ v }}", "echo {{ v }} | sh run.sh"]
)
def test_an_argument_of_an_inner_shell_is_safe(warnings, command):
    assert _with_text(warnings, command) == []


def test_a_choice_that_cannot_be_quoted_is_refused_before_any_run(warnings):
    with pytest.raises(InputError, match=r"the value `\$\(touch RAN\)` cannot be kept as text"):
        warnings("echo $(({{ v }}))", variables={"v": {"values": ["a", "b", "$(touch RAN)", "c", "d", "e", "f"]}})


@pytest.mark.parametrize(
    ("written", "step"),
    [
        ('"%.2f" % a', "0.01"),
        ('"%s %6.1f%%" % (1, a)', "0.1"),
        ('"%.2f" | format(a)', "0.01"),
        ('"{:8.3f}".format(a)', "0.001"),
        ("a | round(2)", "0.01"),
        ("round(100 * a)", "0.01"),
        ("(a * 20) | int", "0.05"),
        ('"%.6f" % a', None),
        ('"%.2f" % a ~ a', None),
        ("a", None),
    ],
)
def test_a_rounded_variable_is_given_a_step(warnings, written, step):
    command = f"solver {{{{ {written} }}}}"
    found = warnings(command, variables={"a": [0, 1]})
    assert [f"`step: {step}`" in warning for warning in found] == ([True] if step else [])
    assert warnings(command, variables={"a": {"bounds": [0, 1], "step": float(step or 0.1)}}) == []


@pytest.mark.parametrize(
    "written", ["x * load", "load + x", "sqrt(load)", '"%.1f" % load', "load | width(8)", "x > load"]
)
def test_a_number_in_quotes_is_named(warnings, written):
    with pytest.raises(InputError, match=r"computes with `load`, whose value `1200\.5` is text\. Remove the quotes"):
        warnings(f"solver {{{{ {written} }}}}", constants={"load": "1200.5"})


def test_a_number_in_quotes_that_would_be_repeated(warnings):
    [warning] = warnings("solver {{ 2 * load }}", constants={"load": "1200"})
    assert "Remove the quotes" in warning
    assert warnings("solver {{ load }} {{ 2 * load | float }}", constants={"load": "1200"}) == []


def test_a_no_break_space(warnings):
    [warning] = warnings("solver\u00a0-fast")
    assert "no-break space" in warning


def test_a_shell_that_is_not_there(warnings):
    with pytest.raises(InputError, match="the shell `bsah` was not found"):
        warnings("solver", {"shell": "bsah -l"})


def test_two_fidelities_are_alike_with_a_third_between_them(warnings):
    cells = {"a": 10, "b": 20, "c": 10}
    fidelities = {name: {"cost": cost, "constants": {"n": cells[name]}} for cost, name in enumerate(cells, 1)}
    with pytest.raises(InputError, match="cannot tell `c` from `a`"):
        warnings("solver {{ n }}", fidelities=fidelities)
