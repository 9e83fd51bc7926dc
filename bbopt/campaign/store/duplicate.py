"""A design that was not simulated, because the simulator would have got the input of an earlier evaluation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bbopt.problem.problem import Fidelity
from bbopt.problem.variables import Design


@dataclass(kw_only=True)
class Duplicate:
    design: Design  # with the digits that the simulator would have got
    asked: Design | None = None  # as it was proposed, if that had more digits
    origin: str
    same_as: int  # the evaluation whose outputs hold for it
    after: int  # how many evaluations there were when it was proposed
    memory: Mapping[str, Any] | None = None  # what the search handed on with it
    fidelity: Fidelity | None = None
    is_listed: bool = False  # whether it has become an evaluation of its own

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Duplicate":
        """From its record in the journal."""
        fidelity = Fidelity(**fields["fidelity"]) if "fidelity" in fields else None
        return cls(**{**fields, "fidelity": fidelity})

    @property
    def proposed_design(self) -> Design:
        return self.asked or self.design
