"""What the search is given, and what it answers. Everything here is in the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bbopt.models.formulas import Formulas
from bbopt.models.observation import Computed
from bbopt.problem.limit import Limit
from bbopt.problem.methods import Auto, InitialDesign, Method, Noise
from bbopt.problem.tolerance import Tolerance
from bbopt.problem.variables import Design, Variable

Memory = Mapping[str, Any]  # small and JSON-safe: what one proposal hands to the next


@dataclass(frozen=True)
class KnownConstraint:
    """A constraint that needs no simulation. No proposal violates it."""

    compute: Computed
    limit: Limit


@dataclass(frozen=True, kw_only=True)
class Task:
    """The problem as the search sees it. The budget is all but left out, so that raising it only adds designs."""

    variables: tuple[Variable, ...]
    limits: tuple[Limit, ...] = ()  # one for each simulated constraint
    known_constraints: tuple[KnownConstraint, ...] = ()
    known_objective: Computed | None = None  # given where the objective needs no simulation
    further_objectives: tuple[Computed | None, ...] = ()  # the same, for each objective after the first
    formulas: Formulas | None = None  # without them, the objectives and the constraints are modelled as they are
    costs: tuple[float, ...] = ()  # of each cheap fidelity, the cheapest first, as a share of the truth's
    may_run_cheap: bool = True  # not with the last of the budget, since only the truth can give the best design
    seed: int = 0
    method: Method = field(default_factory=Auto)
    design: InitialDesign = field(default_factory=InitialDesign)
    noise: Noise = "auto"
    tolerances: Mapping[str, Tolerance] = field(default_factory=dict)  # an uncertain constant is a fixed variable
    formula_only: frozenset[str] = frozenset()  # the uncertain constants that no modelled output depends on
    required_yield: float | None = None


@dataclass(frozen=True)
class Proposal:
    design: Design  # every variable, fixed ones too; reals are `rounded`
    origin: str  # the kind of step, in one word: "design", "global", "local", ...
    why: str  # the same, in a sentence for the engineer
    memory: Memory
    fidelity: int | None = None
    fault: str | None = None  # the error of a step that failed, so that a simpler one chose the design


@dataclass(frozen=True)
class Cheap:
    """A design that is being run at a cheap fidelity."""

    design: Design
    fidelity: int


Pending = Design | Cheap


@dataclass(frozen=True)
class Estimate:
    """Under random noise: the observation that is believed best, and its noise-free objective."""

    index: int  # into the history
    mean: float
    lower: float  # a 95% interval
    upper: float
    front: tuple[int, ...] = ()  # with several objectives, those believed to be on it; `index` is their knee


class SpaceExhausted(Exception):
    """Every design that the variables and the known constraints allow has been tried."""


class NoAdmissibleDesign(Exception):
    """No design was found that satisfies the known constraints."""

    def __init__(self, violated: tuple[int, ...]) -> None:
        super().__init__("no design seems to satisfy the constraints on the variables")
        self.violated = violated  # indices of the known constraints that the nearest miss violates
