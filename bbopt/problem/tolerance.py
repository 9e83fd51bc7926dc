"""How far a part may differ from its design, and the share of parts that meet the constraints all the same."""

from dataclasses import dataclass
from typing import Any

DEVIATIONS = 3.0  # of a normal distribution, in a tolerance
EXCESS_REJECTS = 1.25  # times the share that is allowed: the most that the interval of a sufficient yield may reach


@dataclass(frozen=True)
class Tolerance:
    width: float  # plus or minus
    is_relative: bool = False  # whether the width is a share of the nominal value
    is_uniform: bool = False

    @classmethod
    def of(cls, entry: Any) -> "Tolerance":
        """From a valid entry of a problem file."""
        entry = entry if isinstance(entry, dict) else {"width": entry}
        width = entry["width"]
        return cls(as_share(width), isinstance(width, str), entry.get("distribution") == "uniform")

    def __str__(self) -> str:
        width = f"{100 * self.width:.6g}%" if self.is_relative else f"{self.width:.6g}"
        return f"+- {width}{', uniform' * self.is_uniform}"

    def width_at(self, nominal: float) -> float:
        return self.width * abs(nominal) if self.is_relative else self.width


@dataclass(frozen=True)
class Yield:
    """The share of parts that meet all the constraints, with a 95% interval."""

    value: float
    lower: float
    upper: float

    @property
    def assured_rejects(self) -> float:
        """The least share of rejects that a problem may allow, for this yield to be sufficient."""
        return max(1 - self.value, (1 - self.lower) / EXCESS_REJECTS)

    def meets(self, required: float) -> bool:
        return self.assured_rejects <= 1 - required


def as_share(value: float | str) -> float:
    """A number, or a percentage such as `2%`."""
    return float(f"{float(value.removesuffix('%')) / 100:.12g}") if isinstance(value, str) else value
