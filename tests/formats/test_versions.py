"""A run directory of each format version, as a release wrote it. These files are never to be changed.

All but `1-finished` have a simulation that is not yet collected. Version 1 has an import, a baseline, an edit and a
failure that was retried; more runs of it have derivatives, a front with a cheap fidelity, and a rounded input that was
simulated several times. Version 2 has duplicates, a postponed attempt, a constant that became a variable,
and a script that changed. Version 3 has an array of variables, a curve, a short array, and data that were edited;
another run of it has steps, a case that was added, a design that `only_if` spared, and a conditional variable;
a third has an uncertain constant, a yield and a tolerance study.
"""

import json
import math
import os
import shutil
from pathlib import Path

import pytest

from bbopt.campaign.store.journal import FORMAT_VERSION, Journal

HERE = Path(__file__).parent


def _within(expected, actual):
    """Later releases may add keys."""
    if isinstance(expected, dict):
        return all(_within(value, actual[key]) for key, value in expected.items())
    if isinstance(expected, list):
        return all(_within(*pair) for pair in zip(expected, actual, strict=True))
    return expected == actual


def _unpacked(project, version):
    """What `report --json` said of it then."""
    shutil.copytree(HERE / f"version-{version}.run", project.run_dir, symlinks=True)
    return json.loads((HERE / f"version-{version}.json").read_text())


@pytest.mark.parametrize(
    "version", [*range(1, FORMAT_VERSION + 1), "1-derivatives", "1-fidelities", "3-steps", "3-yield"]
)
def test_it_opens_whole_and_goes_on(project, version):
    then = _unpacked(project, version)
    assert _within(then, project.report())
    now = project.resume()
    assert (now["state"], math.ceil(now["spent"])) == ("finished", then["budget"])
    assert _within(then["evaluations"][:-1], now["evaluations"][: len(then["evaluations"]) - 1])
    assert not (project.run_dir / "attempts").exists()
    assert not list(project.run_dir.glob("results-*"))


def test_a_finished_run_keeps_its_version_until_it_has_something_new_to_record(project):
    then = _unpacked(project, "1-finished")
    journal = project.run_dir / "journal.jsonl"
    before = journal.read_text()
    project.bbopt("status", project.run_dir)
    assert _within(then, project.report())
    assert _within(then, project.resume())
    assert journal.read_text() == before
    assert project.resume("--budget", 7)["spent"] == 7
    assert journal.read_text().startswith(before.replace('"version": 1', f'"version": {FORMAT_VERSION}'))
    assert not list(project.run_dir.glob("results-*"))


def test_a_resumed_run_gives_none_of_its_old_inputs_again_and_reports_their_digits(project):
    launched = len(_unpacked(project, "1-rounded")["evaluations"])
    now = project.resume("--budget", launched + 3)
    got = [float(path.read_text().split()[-1]) for path in sorted(project.run_dir.glob("evaluations/*/stdout.txt"))]
    assert len(set(got[:launched])) < launched
    assert len(set(got[launched:]) - set(got[:launched])) == 3
    assert [evaluation["variables"]["x"] for evaluation in now["evaluations"]] == got


def test_a_kill_in_the_migration_loses_nothing(tmp_path, monkeypatch):
    path = Path(shutil.copy(HERE / "version-1.run/journal.jsonl", tmp_path))
    journal = Journal(path)
    records = list(journal.read())

    def killed(_descriptor):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", killed)
    with pytest.raises(KeyboardInterrupt):
        journal.append({"event": "new"})
    assert json.loads(path.read_text().partition("\n")[0])["version"] == FORMAT_VERSION
    assert list(Journal(path).read()) == records
