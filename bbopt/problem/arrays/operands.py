"""What a part of a formula stands for while it is written out, and what each operation makes of such operands."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

from bbopt import capacity
from bbopt.problem.formula import Apply, FormulaError, Step, as_slice
from bbopt.text.wording import counted, excerpt

Steps = tuple[Step, ...]

SPELLINGS = {"greatest": "max", "least": "min"}


@dataclass(frozen=True)
class Elements:
    """An array of a known length."""

    name: str  # of one that it is computed from, for messages
    items: Sequence[Steps]


@dataclass(frozen=True)
class SeriesOperand:
    """An array that is computed from one that is read."""

    name: str
    steps: Steps
    is_curve: bool


Operand = Steps | Elements | SeriesOperand


def size_of(operand: Operand) -> int:
    return sum(map(len, operand.items)) if isinstance(operand, Elements) else len(steps_of(operand))


def steps_of(operand: Operand) -> Steps:
    if isinstance(operand, Elements):
        return (*chain.from_iterable(operand.items), Apply("array", len(operand.items), operand.name))
    return operand.steps if isinstance(operand, SeriesOperand) else operand


def _joined(operands: Iterable[Operand], apply: Apply) -> Steps:
    return (*chain.from_iterable(map(steps_of, operands)), apply)


def too_long() -> FormulaError:
    most = f"{capacity.WRITTEN_OUT_STEPS:,} operations"
    return FormulaError(f"brings the formulas over lists to more than {most}. Put long lists under `data`.")


def common_length(arrays: Sequence[Elements]) -> int:
    for one, other in pairwise(arrays):
        if len(one.items) != len(other.items):
            first = f"{counted(len(one.items), 'element')} of `{one.name}`"
            raise FormulaError(f"pairs {first} with {len(other.items)} of `{other.name}`. Make them equally long.")
    return len(arrays[0].items)


def on_each(apply: Apply, operands: Sequence[Operand]) -> Operand:
    series = [each for each in operands if isinstance(each, SeriesOperand)]
    arrays = [each for each in operands if isinstance(each, Elements)]
    if series:
        return SeriesOperand(series[0].name, _joined(operands, apply), any(each.is_curve for each in series))
    if not arrays:
        return _joined(operands, apply)
    length = common_length(arrays)
    if length * sum(len(each) for each in operands if isinstance(each, tuple)) > capacity.WRITTEN_OUT_STEPS:
        raise too_long()  # a long scalar is repeated for each element, which could take seconds and gigabytes
    items = [
        _joined((each.items[index] if isinstance(each, Elements) else each for each in operands), apply)
        for index in range(length)
    ]
    return Elements(arrays[0].name, items)


def on_whole(operation: str, operands: Sequence[Operand]) -> Operand:
    array, *others = operands
    if isinstance(array, tuple):
        raise _not_an_array(operation, array)
    if operation in ("at", "integral") and not (isinstance(array, SeriesOperand) and array.is_curve):
        cure = "A curve is an output or `data` with `against`."
        raise FormulaError(f"gives `{operation}` the array `{array.name}`, which has no abscissae. {cure}")
    if isinstance(array, Elements):
        return _on_elements(operation, array, [float(str(steps_of(each)[0])) for each in others])
    steps = _joined(operands, Apply(operation, len(operands)))
    if operation == "at" and not isinstance(others[0], tuple):
        return SeriesOperand(array.name, steps, isinstance(others[0], SeriesOperand) and others[0].is_curve)
    if operation in ("slice", "diff"):
        return SeriesOperand(array.name, steps, array.is_curve and operation == "slice")
    return steps


def _not_an_array(operation: str, steps: Steps) -> FormulaError:
    what = (
        f"`{excerpt(steps[0])}`, which is one number" if len(steps) == 1 and isinstance(steps[0], str) else "a number"
    )
    cure = "An array is a variable with a `count`, a list of constants, or an output with `take: all` or `against`."
    if operation in ("index", "slice"):
        return FormulaError(f"has an index on {what}. {cure}")
    takes = "an array, or two or more numbers" if operation in SPELLINGS else "an array"
    return FormulaError(f"gives `{SPELLINGS.get(operation, operation)}` {what}, but it takes {takes}. {cure}")


def _on_elements(operation: str, array: Elements, indices: Sequence[float]) -> Operand:
    items, count = array.items, len(array.items)
    has = f"`{array.name}`, which has {counted(count, 'element')}"
    if operation == "index":
        if not -count <= indices[0] < count:
            raise FormulaError(f"asks for element {indices[0]:.0f} of {has}. Indices count from 0.")
        return items[int(indices[0])]
    if operation in ("slice", "diff"):
        steps = [(*after, *before, Apply("-", 2)) for before, after in pairwise(items)]
        chosen = items[as_slice(*indices)] if operation == "slice" else steps
        if not chosen:
            raise FormulaError(f"leaves nothing of {has}. Indices count from 0, and a slice stops before its end.")
        return Elements(array.name if operation == "slice" else f"diff({array.name})", chosen)
    if operation in SPELLINGS:
        return _joined(items, Apply(SPELLINGS[operation], count)) if count > 1 else items[0]
    first, *rest = [(*item, 2.0, Apply("pow", 2)) for item in items] if operation == "rms" else items
    total = (*first, *chain.from_iterable((*item, Apply("+", 2)) for item in rest))
    mean = (*total, float(count), Apply("/", 2))
    return {"sum": total, "mean": mean, "rms": (*mean, Apply("sqrt", 1))}[operation]
