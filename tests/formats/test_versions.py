"""A run directory of each format version, as a release wrote it. These files are never to be changed.

Each has a simulation that is not yet collected. Version 1 has an import, a baseline, an edit and a failure that was
retried; two more runs of it have derivatives, and a front with a cheap fidelity.
"""

import json
import math
import shutil
from pathlib import Path

import pytest

from bbopt.campaign.store.journal import FORMAT_VERSION

HERE = Path(__file__).parent


def _within(expected, actual):
    """Later releases may add keys."""
    if isinstance(expected, dict):
        return all(_within(value, actual[key]) for key, value in expected.items())
    if isinstance(expected, list):
        return all(_within(*pair) for pair in zip(expected, actual, strict=True))
    return expected == actual


@pytest.mark.parametrize("version", [*range(1, FORMAT_VERSION + 1), "1-derivatives", "1-fidelities"])
def test_it_opens_whole_and_goes_on(project, version):
    shutil.copytree(HERE / f"version-{version}.run", project.run_dir)
    then = json.loads((HERE / f"version-{version}.json").read_text())
    assert _within(then, project.report())
    now = project.resume()
    assert (now["state"], math.ceil(now["spent"])) == ("finished", then["budget"])
    assert _within(then["evaluations"][:-1], now["evaluations"][: len(then["evaluations"]) - 1])
    assert not (project.run_dir / "attempts").exists()
