"""The other optimizers. Each has a module here with `attempt(box, rng)`, which runs it once."""

import importlib
from dataclasses import dataclass
from importlib import metadata

import numpy as np

from benchmarks.optimizers.box import Box
from benchmarks.recorder import Recorder

DISTRIBUTIONS = {
    "cobyla": "scipy",
    "cobyqa": "scipy",
    "dfols": "DFO-LS",
    "egobox": "egobox",
    "gauss_newton": "scipy",
    "mma": "nlopt",
    "nomad": "PyNomadBBO",
    "optuna": "optuna",
    "slsqp": "scipy",
}
PEERS = tuple(DISTRIBUTIONS)


@dataclass(frozen=True)
class Peer:
    name: str
    version: str

    @classmethod
    def installed(cls, name: str) -> "Peer":
        try:
            return cls(name, metadata.version(DISTRIBUTIONS[name]))
        except metadata.PackageNotFoundError:
            raise ValueError(f'{name} is not installed. `pip install ".[peers]"` installs the peers.') from None

    def __call__(self, recorder: Recorder, seed: int) -> None:
        """One that stops early, or gives up with an error, starts again with the rest of the budget."""
        adapter = importlib.import_module(f"benchmarks.optimizers.{self.name}")  # late: each library is optional
        box, rng = Box(recorder), np.random.default_rng(seed)
        while remaining := recorder.remaining:
            error = None
            try:
                adapter.attempt(box, rng)
            except KeyboardInterrupt:
                raise
            except BaseException as raised:  # a panic in Rust is no `Exception`
                error = raised
            if recorder.remaining == remaining:
                raise RuntimeError(f"{self.name} stopped without evaluating anything") from error


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**31 - 1))
