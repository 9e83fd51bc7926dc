"""Writing files so that a kill, a power cut or a full disk leaves either the old content or the new."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Puts the path into an error from a write, which otherwise names none."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or str(path)
        raise


def is_disk_full(error: OSError) -> bool:
    """Or the quota used up."""
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def replace_file(path: Path, content: str | bytes, *, durable: bool = True) -> None:
    """`durable` waits for the disk. What can be derived again need not."""
    draft = path.with_name(f".{path.name}.new")
    try:
        with naming(path), draft.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise
    if durable:
        sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):  # some network file systems cannot, and need not
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


def within_umask(mode: int) -> int:
    """The mode, less the permissions that the umask denies to the group and to others."""
    mask = os.umask(0o077)
    os.umask(mask)
    return mode & ~(mask & 0o077)


def copy_tree(source: Path, destination: Path) -> None:
    """Copies a file or a folder. The copy is writable, so that a simulator can work in it and bbopt can remove it.

    A folder is merged into one that is there. Anything else that is there is replaced, and never written through.
    """
    if destination.is_symlink() or not (source.is_dir() and destination.is_dir()):
        remove_tree(destination)
    if not source.is_dir():
        with naming(destination):
            shutil.copy2(source, destination)
        destination.chmod(within_umask(source.stat().st_mode | 0o200))
        return
    destination.mkdir(exist_ok=True)
    for child in contents(source):
        copy_tree(child, destination / child.name)


def contents(folder: Path) -> list[Path]:
    """What belongs to a folder of inputs: not Python's caches, which change by themselves, nor links in a circle."""
    here = folder.resolve()
    children = (child for child in folder.iterdir() if child.name != "__pycache__")
    return sorted(c for c in children if c.is_file() or (c.is_dir() and not here.is_relative_to(c.resolve())))


def remove_tree(path: Path) -> None:
    """Removes a file, a link or a folder, if it is there. A link is never followed."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
