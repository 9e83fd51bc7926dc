"""NOMAD: mesh adaptive direct search. PyNomad has no categorical type, so a category is an integer."""

from typing import Any

import numpy as np
import PyNomad

from benchmarks.optimizers.box import Box, Vector, excesses, middle

LARGEST_SEED = 10_000  # seeding takes time in proportion to the seed


def attempt(box: Box, rng: np.random.Generator) -> None:
    size = len(box.variables)

    def blackbox(point: Any) -> bool:
        if not box.recorder.remaining:
            return False
        responses = box.evaluate([point.get_coord(index) for index in range(size)])
        if np.isnan(responses[0]):
            return False
        point.setBBO(" ".join(repr(value) for _, value in _outputs(box, responses)).encode())
        return True

    PyNomad.setSeed(0)  # `SEED` is ignored if it equals the last run's, which would make runs depend on their order
    output_types = [kind for kind, _ in _outputs(box, np.zeros(1 + len(box.limits)))]
    parameters = [
        f"DIMENSION {size}",
        f"BB_INPUT_TYPE ( {' '.join(np.where(box.is_discrete, 'I', 'R'))} )",
        f"BB_OUTPUT_TYPE {' '.join(output_types)}",
        f"MAX_BB_EVAL {box.recorder.remaining}",
        f"SEED {rng.integers(1, LARGEST_SEED)}",
        "DISPLAY_DEGREE 0",
    ]
    if box.limits and not box.is_discrete.any():  # with integers, the default progressive barrier does better
        parameters.append("MADSPIP_OPTIMIZATION true")
    if size == 1:
        parameters.append("DIRECTION_TYPE ORTHO 2N")  # the default directions can crash it in one dimension
    PyNomad.optimize(blackbox, box.starting_point(rng).tolist(), [0.0] * size, box.upper.tolist(), parameters)


def _outputs(box: Box, responses: Vector) -> list[tuple[str, float]]:
    """NOMAD's type and the value of each output."""
    objective, *constraints = responses.tolist()
    outputs = [("OBJ", objective)]
    for index, (value, limit) in enumerate(zip(constraints, box.limits, strict=True)):
        if index in box.equalities:
            outputs.append(("EQPB", value - middle(limit)))
        else:
            outputs += [("PB", excess) for excess in excesses(value, limit)]
    return outputs
