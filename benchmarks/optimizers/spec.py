"""An optimizer from its name on the command line, such as `egobox` or `fbcego,kernel=matern1,design.size=8`."""

from dataclasses import fields
from pkgutil import resolve_name
from typing import Any

from pydantic import PositiveInt, TypeAdapter

from bbopt.problem.methods import METHODS, InitialDesign, Noise
from benchmarks.optimizers.peer import PEERS, Peer
from benchmarks.optimizers.release import COMMIT, Release
from benchmarks.optimizers.search import Search
from benchmarks.recorder import Optimizer


def parse_optimizer(spec: str) -> Optimizer:
    """Raises `ValueError` for a name or an option that does not exist."""
    if spec in PEERS:
        return Peer.installed(spec)
    if spec == COMMIT:
        return Release.installed()
    name, *settings = spec.split(",")
    if name not in METHODS:
        raise ValueError(f"`{spec}` is none of the peers ({', '.join(PEERS)}) or methods ({', '.join(METHODS)})")
    options = {key: value for key, _, value in (setting.partition("=") for setting in settings)}
    design = {key.removeprefix("design."): options.pop(key) for key in list(options) if key.startswith("design.")}
    noise: Noise = TypeAdapter(Noise).validate_python(options.pop("noise", Search.noise))
    propose = _importable(options.pop("propose")) if "propose" in options else Search.propose
    workers = TypeAdapter(PositiveInt).validate_python(options.pop("workers", Search.workers))
    method, plan = _build(METHODS[name], options), _build(InitialDesign, design)
    return Search(method=method, design=plan, noise=noise, workers=workers, propose=propose)


def _build(kind: type[Any], options: dict[str, str]) -> Any:
    if unknown := options.keys() - {field.name for field in fields(kind)}:
        raise ValueError(f"{kind.__name__} has no option {', '.join(sorted(unknown))}")
    return TypeAdapter(kind).validate_python(options)


def _importable(path: str) -> str:
    try:
        resolve_name(path)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"`{path}` cannot be imported: {error}") from error
    return path
