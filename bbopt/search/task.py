"""What the search is given, and what it answers. Everything here is in the user's units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbopt.problem.limit import Limit
from bbopt.problem.methods import Auto, InitialDesign, Method, Noise
from bbopt.problem.variables import Design, Variable

Columns = Mapping[str, NDArray[Any]]  # many designs at once: an array of values for each variable
Computed = Callable[[Columns], NDArray[np.float64]]  # one value per design; NaN where it is undefined
Memory = Mapping[str, Any]  # small and JSON-safe: what one proposal hands to the next


@dataclass(frozen=True)
class KnownConstraint:
    """A constraint that needs no simulation. No proposal violates it."""

    compute: Computed
    limit: Limit


@dataclass(frozen=True, kw_only=True)
class Task:
    """The problem as the search sees it. The budget is left out, so that raising it only adds designs."""

    variables: tuple[Variable, ...]
    limits: tuple[Limit, ...] = ()  # one for each simulated constraint
    known_constraints: tuple[KnownConstraint, ...] = ()
    known_objective: Computed | None = None  # given where the objective needs no simulation
    seed: int = 0
    method: Method = field(default_factory=Auto)
    design: InitialDesign = field(default_factory=InitialDesign)
    noise: Noise = "auto"


@dataclass(frozen=True)
class Observation:
    """One finished evaluation. Its design may lie outside today's space: it then informs, but cannot be the best."""

    design: Design
    objectives: tuple[float, ...] = ()  # finite, and to be minimized; empty where the evaluation failed
    constraints: tuple[float, ...] = ()  # finite, in the order of `Task.limits`

    @property
    def failed(self) -> bool:
        return not self.objectives


@dataclass(frozen=True)
class Proposal:
    design: Design  # every variable, fixed ones too; reals are `rounded`
    origin: str  # the kind of step, in one word: "design", "global", "local", ...
    why: str  # the same, in a sentence for the engineer
    memory: Memory


@dataclass(frozen=True)
class Estimate:
    """Under random noise: the observation that is believed best, and its noise-free objective."""

    index: int  # into the history
    mean: float
    lower: float  # a 95% interval
    upper: float


class SpaceExhausted(Exception):
    """Every design that the variables and the known constraints allow has been tried."""


class NoAdmissibleDesign(Exception):
    """No design was found that satisfies the known constraints."""

    def __init__(self, violated: tuple[int, ...]) -> None:
        super().__init__("no design seems to satisfy the constraints on the variables")
        self.violated = violated  # indices of the known constraints that the nearest miss violates
