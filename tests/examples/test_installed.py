"""As a newcomer has it: installed outside the checkout, and started in a folder with a blank in its name."""

import json
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.project import ROOT

pytestmark = pytest.mark.external


def _call(*command, cwd=None):
    process = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, check=False)
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout


def _repository_of_the_working_tree(folder):
    for name in ("bbopt", "templates"):
        shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    _call("git", "init", "--quiet", cwd=folder)
    _call("git", "add", ".", cwd=folder)
    _call(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.com",
        "commit",
        "--quiet",
        "-m",
        "test",
        cwd=folder,
    )
    return folder


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_real_examples_and_a_starter(tmp_path, way):
    source, place, work = (
        _repository_of_the_working_tree(tmp_path / "source"),
        tmp_path / "an env",
        tmp_path / "my work",
    )
    venv.create(place)
    # It borrows the dependencies. The paths in a .pth file are not searched for others, so the checkout stays unseen.
    (next(place.glob("lib/*/site-packages")) / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    pip = [sys.executable, "-m", "pip", "--python", place / "bin/python"]
    options = ["--quiet", "--no-deps", "--no-build-isolation"]
    if way == "wheel":
        _call(*pip, "wheel", *options, "--wheel-dir", tmp_path, source)
    target = next(tmp_path.glob("bbopt-*.whl")) if way == "wheel" else f"git+{source.as_uri()}"
    _call(*pip, "install", *options, "--ignore-installed", target)
    shutil.copytree(ROOT / "examples", work, ignore=shutil.ignore_patterns(".venv", "*.run", "*.check"))
    imported = _call(place / "bin/python", "-c", "import bbopt; print(bbopt.__file__)", cwd=work)
    assert Path(imported).is_relative_to(place)

    bbopt = place / "bin/bbopt"
    for example, sign in (("airfoil", 1), ("amplifier", -1)):
        result = json.loads(_call(bbopt, "run", f"{example}/problem.yaml", "--budget", 25, "--json", cwd=work))
        baseline = result["evaluations"][0]
        assert (baseline["origin"], baseline["feasible"]) == ("baseline", True)
        assert sign * result["best"]["objectives"][0] < sign * baseline["objectives"][0]
    _call(bbopt, "init", "slurm", "cluster", cwd=work)
    assert "mass = " in _call(work / "cluster/beam", 0.1, 0.1)
    _call(bbopt, "init", "default", "new", cwd=work)
    assert "The simulator works" in _call(bbopt, "check", "new/problem.yaml", cwd=work)
    _call(bbopt, "init", "calibration", "fit", cwd=work)
    _call(bbopt, "run", "fit/problem.yaml", "--budget", 6, "--dir", "fit.run", cwd=work)
    assert json.loads(_call(bbopt, "report", "fit.run", "--json", cwd=work))["calibration"]
    assert "<svg" in (work / "fit.run/report.html").read_text()
