"""Undoes what a shell's start-up files may do to a simulation: change its folder, and overwrite its variables."""

import re
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath

_SETTERS = {
    **dict.fromkeys(("sh", "bash", "dash", "ksh", "mksh", "zsh", "fish"), 'export {name}="${saved}"'),
    **dict.fromkeys(("csh", "tcsh"), "setenv {name} ${saved}:q"),
}
_SETTABLE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


def preamble_for(shell: Sequence[str], env: Mapping[str, str]) -> tuple[str, dict[str, str]]:
    """The text that goes before the command, on its first line, and the further variables that it reads.

    The values stay in the environment, where they need no quoting and `ps` does not show them.
    """
    names = (PurePosixPath(word).name for word in shell)
    setter = next((_SETTERS[name] for name in names if name in _SETTERS), None)
    if setter is None or tuple(shell) == ("/bin/sh",):
        return "", {}
    saved = {name: f"BBOPT_ENV_{name}" for name in env if _SETTABLE.fullmatch(name)}
    steps = ['cd "$BBOPT_FOLDER"', *(setter.format(name=name, saved=copy) for name, copy in saved.items())]
    return "".join(f"{step}; " for step in steps), {copy: env[name] for name, copy in saved.items()}
