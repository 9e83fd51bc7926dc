"""What a problem can ask of the search: the named methods with their options, and the initial design.

The problem file's validation and its JSON Schema are derived from these classes.
"""

from dataclasses import dataclass
from typing import Literal

Noise = Literal["auto", "none", "repeatable", "random"]


@dataclass(frozen=True, kw_only=True)
class Auto:
    """The default search. It has nothing to tune."""

    name: Literal["auto"] = "auto"


@dataclass(frozen=True, kw_only=True)
class Fbcego:
    """Fully Bayesian constrained efficient global optimization, as Koullias (2013) published it."""

    name: Literal["fbcego"] = "fbcego"
    kernel: Literal["gaussian", "matern1", "matern32", "matern52"] = "gaussian"
    imputation: Literal["penalized", "predictor", "max"] = "penalized"


Method = Auto | Fbcego
METHODS: dict[str, type[Method]] = {"auto": Auto, "fbcego": Fbcego}


@dataclass(frozen=True, kw_only=True)
class InitialDesign:
    """The designs that are run before any model is fitted."""

    kind: Literal["lhs"] = "lhs"
    size: int | None = None  # None: the method chooses
