"""One driver at a time, by a POSIX record lock: it dies with its owner, no child inherits it, and NFS honours it."""

import contextlib
import errno
import json
import os
import time
from collections.abc import Iterator
from pathlib import Path

from bbopt.errors import BboptError

_HELD = (errno.EACCES, errno.EAGAIN)
# Closing any descriptor of a file drops its process's record locks, so a holder must not open the file again.
_ours: set[Path] = set()


class Busy(BboptError):
    """Another driver holds the run directory."""


@contextlib.contextmanager
def hold(path: Path) -> Iterator[None]:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            os.lockf(descriptor, os.F_TLOCK, 0)
        except OSError as error:
            if error.errno in _HELD:
                raise Busy(
                    f"{path.parent} is in use by {holder(path) or 'another driver'}. See `bbopt status`."
                ) from None
            raise BboptError(
                f"{path} cannot be locked: {error.strerror}. Put the run directory on a file system with locks "
                "(NFS without `nolock`, Lustre with `flock`)."
            ) from None
        with contextlib.suppress(OSError):  # a full disk must not keep `bbopt stop` out
            note = {"pid": os.getpid(), "host": os.uname().nodename, "since": time.time()}
            os.pwrite(descriptor, json.dumps(note).ljust(400).encode(), 0)
        _ours.add(path)
        yield
    finally:
        _ours.discard(path)
        os.close(descriptor)


def holder(path: Path) -> str | None:
    """Who else holds the lock, in words. Asking does not take it, not even for an instant."""
    if path in _ours:
        return None
    try:
        with path.open("rb") as file:
            os.lockf(file.fileno(), os.F_TEST, 0)
    except OSError as error:
        if error.errno in _HELD and not error.filename:
            return _describe(path)
    return None


def _describe(path: Path) -> str:
    try:
        note = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return "another driver"
    since = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(note["since"]))
    return f"process {note['pid']} on {note['host']}, since {since}"


def kill_holder(path: Path) -> None:
    """For a driver on this host that no longer answers. Its id alone proves nothing: it must have the lock open."""
    import psutil

    with contextlib.suppress(OSError, ValueError, psutil.Error):
        note = json.loads(path.read_bytes())
        process = psutil.Process(note["pid"])
        if note["host"] == os.uname().nodename and str(path.resolve()) in (file.path for file in process.open_files()):
            process.kill()
