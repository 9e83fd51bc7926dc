"""A driver runs for days, and meanwhile its Python environment may be removed or rebuilt."""

import sys
from pathlib import Path

from bbopt.errors import BboptError

CURE = "Install it again, and the same command goes on. Nothing is lost."


def missing_part() -> str | None:
    """A sentence that names what is gone."""
    for path in (Path(sys.executable), Path(__file__)):
        if not path.exists():
            return f"bbopt's own environment has been moved or removed: {path} is gone."
    return None


def require_installation() -> None:
    if cause := missing_part():
        raise BboptError(f"{cause} {CURE}")
