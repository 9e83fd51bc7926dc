"""Hands a design to a driver that was written for Dakota or NOMAD, as they would."""

import contextlib
import os
import re
import shlex
from pathlib import Path

from bbopt.files import naming
from bbopt.problem.problem import Problem
from bbopt.problem.simulation import DAKOTA_PARAMETERS, DAKOTA_RESULTS, NOMAD_POINT
from bbopt.problem.templating.number_format import real_text
from bbopt.problem.variables import Categorical, Design, Real, Stepped, Value, Variable

_INTERPRETER = re.compile(r"python[\d.]*|(ba|da|z|k|t?c|tcl)?sh|perl|ruby|Rscript|julia|octave|node|lua")


def hand_over(
    problem: Problem, folder: Path, problem_dir: Path, number: int, design: Design, command: str, env: dict[str, str]
) -> tuple[str, dict[str, str]]:
    """Writes the driver's input, and completes its command and environment."""
    protocol, command = problem.simulator.protocol, command.strip()
    _link_driver(command, folder, problem_dir)
    # Both put the working and the launch directory ahead of PATH, and drivers call their helpers by bare name.
    env = env | {
        "PATH": os.pathsep.join(
            [str(folder.absolute()), ".", str(problem_dir), env.get("PATH", os.environ.get("PATH", os.defpath))]
        )
    }
    if protocol == "nomad":
        values = (design[variable.name] for variable in problem.variables)
        _write(folder / NOMAD_POINT, " ".join(real_text(x) if isinstance(x, float) else str(x) for x in values) + "\n")
        return f"{command} {NOMAD_POINT}", env
    _write(folder / DAKOTA_PARAMETERS, dakota_parameters(problem, number, design, aprepro=protocol == "dakota-aprepro"))
    placed = command.replace("{PARAMETERS}", DAKOTA_PARAMETERS).replace("{RESULTS}", DAKOTA_RESULTS)
    return (
        placed if placed != command else f"{command} {DAKOTA_PARAMETERS} {DAKOTA_RESULTS}",
        env | {"DAKOTA_PARAMETERS_FILE": DAKOTA_PARAMETERS, "DAKOTA_RESULTS_FILE": DAKOTA_RESULTS},
    )


def _write(path: Path, text: str) -> None:
    with naming(path):
        path.write_text(text, encoding="utf-8")


def _link_driver(command: str, folder: Path, problem_dir: Path) -> None:
    """Lets `./driver.sh` and `python driver.py` work, which those tools run in the launch directory by default."""
    with contextlib.suppress(ValueError, OSError, IndexError):
        words = shlex.split(command)
        driver = Path(words[1] if _INTERPRETER.fullmatch(Path(words[0]).name) else words[0])
        if (problem_dir / driver).is_file() and not (folder / driver).exists() and ".." not in driver.parts:
            (folder / driver.parts[0]).symlink_to(problem_dir / driver.parts[0])


def dakota_parameters(problem: Problem, number: int, design: Design, aprepro: bool) -> str:
    variables = sorted(problem.variables, key=_dakota_group)
    continuous = [variable for variable in variables if isinstance(variable, Real)]
    functions = [output for output in problem.outputs if output.position and not output.position.entry]
    entries = [output.position.entry for output in problem.outputs if output.position and output.position.entry]
    requests = {f.name: 1 + sum({2**entry.order for entry in entries if entry.function == f.name}) for f in functions}
    rows: list[tuple[str, Value]] = [
        ("DAKOTA_VARS" if aprepro else "variables", len(variables)),
        *((v.name, float(design[v.name]) if _dakota_group(v) in (0, 4) else design[v.name]) for v in variables),
        ("DAKOTA_FNS" if aprepro else "functions", len(functions)),
        *((f"ASV_{index}:{output.name}", requests[output.name]) for index, output in enumerate(functions, 1)),
        ("DAKOTA_DER_VARS" if aprepro else "derivative_variables", len(continuous)),
        *((f"DVV_{index}:{variable.name}", index) for index, variable in enumerate(continuous, 1)),
        ("DAKOTA_AN_COMPS" if aprepro else "analysis_components", 0),
        ("DAKOTA_EVAL_ID" if aprepro else "eval_id", number),
        ("DAKOTA_METADATA" if aprepro else "metadata", 0),
    ]
    return "".join(f"{'':20}{_dakota_line(tag, value, aprepro)}\n" for tag, value in rows)


def _dakota_line(tag: str, value: Value, aprepro: bool) -> str:
    text = f"{value:.15e}" if isinstance(value, float) else str(value)
    if not aprepro:
        return f"{text:>23} {tag}"
    return f"{{ {tag:<15} = " + (f'{"":21}"{text}"' if isinstance(value, str) else text.rjust(22)) + " }"


def _dakota_group(variable: Variable) -> int:
    """Dakota lists continuous variables, integer ranges, and then sets of integers, of strings and of reals."""
    if isinstance(variable, Real):
        return 0
    if isinstance(variable, Categorical):
        return 3
    if isinstance(variable, Stepped):
        return 4 if isinstance(variable.level(1), float) else 1 if variable.step == 1 else 2
    return 2 if all(isinstance(value, int) for value in variable.values) else 4
