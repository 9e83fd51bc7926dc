"""The interval that a constrained quantity must stay in."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Limit:
    """A closed interval, perhaps one-sided. An equality is a narrow one."""

    lower: float = -math.inf
    upper: float = math.inf

    def margin(self, value: float) -> float:
        """How far inside the nearer end the value lies; negative outside."""
        return min(value - self.lower, self.upper - value)

    def holds(self, value: float) -> bool:
        return self.lower <= value <= self.upper

    def intersection(self, other: "Limit") -> "Limit":
        return Limit(max(self.lower, other.lower), min(self.upper, other.upper))
