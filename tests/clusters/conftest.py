import contextlib
import os
import shlex

import pytest

from bbopt.simulator.folder import Folder

_OTHER_COMMANDS = ("qsub", "qstat", "qselect", "qacct", "qdel", "bsub", "bjobs", "bkill")


@pytest.fixture(scope="session")
def running_cluster():
    """Starts a cluster of a kind when it is first asked for. The tests of one process then take turns with it."""
    clusters = {}
    with contextlib.ExitStack() as stack:

        def running_cluster(kind):
            if kind not in clusters:
                clusters[kind] = stack.enter_context(kind())
            return clusters[kind]

        yield running_cluster


@pytest.fixture
def use_cluster(running_cluster, project):
    with contextlib.ExitStack() as stack:

        def use_cluster(kind):
            cluster = running_cluster(kind)
            stack.callback(cluster.reset)
            project.env |= cluster.env
            return cluster

        yield use_cluster


@pytest.fixture
def answer(tmp_path, monkeypatch):
    """Sets what one of a batch system's commands says, and returns the file in which it notes its arguments."""
    commands = tmp_path / "bin"
    commands.mkdir()
    monkeypatch.setenv("PATH", f"{commands}:{os.environ['PATH']}")

    def answer(name, stdout="", stderr="", code=None):
        calls = tmp_path / f"{name}.calls"
        lines = [f'echo "$@" >> {shlex.quote(str(calls))}', f"echo {shlex.quote(stdout)}"]
        lines += [f"echo {shlex.quote(stderr)} >&2", f"exit {1 if code is None else code}"] if stderr else []
        (commands / name).write_text("\n".join(["#!/bin/sh", *lines]))
        (commands / name).chmod(0o755)
        return calls

    for name in ("sbatch", "squeue", "sacct", "sacctmgr", "scancel", "scontrol", "srun", *_OTHER_COMMANDS):
        answer(name)
    return answer


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path / "0001")
    folder.control("").mkdir(parents=True)
    folder.write("job.json", {"token": "abcd", "scheduler": "slurm"})
    return folder
