import itertools
import random

import pytest

from benchmarks.kills import Trial


def _unbroken(tmp_path, budget):
    trial = Trial(tmp_path / "unbroken", budget)
    assert not trial.drive()
    return trial


def test_a_kill_before_each_single_thing_that_the_driver_does(tmp_path):
    unbroken = _unbroken(tmp_path, budget=2)
    for effect in itertools.count(1):
        trial = Trial(tmp_path / str(effect), budget=2)
        was_killed = trial.drive(fatal_effect=effect)
        assert not trial.drive()
        assert list(trial.faults(unbroken)) == [], effect
        if not was_killed:
            break
    assert effect > 40


@pytest.mark.parametrize("workers", [1, 3])
def test_kills_at_random_instants(tmp_path, workers):
    trial = Trial(tmp_path / "killed", budget=12, workers=workers)
    assert trial.kill_at_random(random.Random(workers)) >= 3
    assert list(trial.faults(_unbroken(tmp_path, budget=12))) == []
