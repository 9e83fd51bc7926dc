"""The command, the environment and the input files as Jinja2 templates: sandboxed, strict, and true to their bytes."""

import math
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import meta, nodes
from jinja2.runtime import Context
from jinja2.sandbox import ImmutableSandboxedEnvironment

from bbopt import capacity
from bbopt.problem.formula import FUNCTIONS
from bbopt.problem.problem import Problem
from bbopt.problem.templating import shell
from bbopt.problem.templating.number_format import fit_to_width, real_text
from bbopt.problem.variables import Design
from bbopt.text.encoding import encoding_of
from bbopt.text.wording import excerpt

BUILT_IN_NAMES = ("evaluation", "python", "problem_dir")
KEYWORDS = ("true", "false", "none", "True", "False", "None", "not", "self")  # Jinja2 would not look these up

_TEXT_MARK = "\0"  # no command can hold it
# Jinja2 rewrites line ends. These count as blanks inside a tag, so one of them can stand in for a carriage return.
_RETURN_STAND_INS = "\u2029\u2028\x1c\x1d\x1e\x1f"
_INCLUSIONS: tuple[type[nodes.Node], ...] = (nodes.Include, nodes.Import, nodes.FromImport, nodes.Extends)
_LARGEST_POWER_BITS = 10_000


class TemplateError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class _Real(float):
    """A real that keeps to 12 digits however it is turned into text."""

    def __repr__(self) -> str:
        return real_text(self)


class _Code(str):
    """What the `safe` filter makes: text that the user wants the shell to interpret."""


def _taming(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: _tamed(function(*arguments))


def _tamed(value: Any) -> Any:
    return _Real(value) if isinstance(value, float) else value


class _Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset(["+", "-", "*", "/", "**"])

    def __init__(self, for_shell: bool) -> None:
        super().__init__(
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
            comment_start_string="\0\0{#",  # `${#array}` and `{#` are ordinary text
            finalize=_marked_if_text if for_shell else _written,
        )
        self.steps_left = 0
        self.filters.update(width=fit_to_width, safe=_Code)
        self.globals.update({name: _taming(function.on_numbers) for name, function in FUNCTIONS.items()})
        self.globals.update(pi=_Real(math.pi), range=self._range)

    def call_binop(self, context: Context, operator: str, left: Any, right: Any) -> Any:
        if operator == "**" and isinstance(left, int) and isinstance(right, int):
            if left.bit_length() * right > _LARGEST_POWER_BITS:
                raise OverflowError("a power is too large")
        elif operator == "*":
            for items, times in ((left, right), (right, left)):
                if isinstance(items, str | list | tuple) and len(items) * times > capacity.TEMPLATE_BYTES:
                    raise OverflowError(_TOO_LONG)
        return _tamed(super().call_binop(context, operator, left, right))

    def _range(self, *arguments: int) -> range:
        steps = range(*arguments)
        self.steps_left -= len(steps)
        if self.steps_left < 0:
            raise OverflowError(f"its loops take more than {capacity.TEMPLATE_STEPS:,} steps")
        return steps


_TOO_LONG = f"it comes to more than {capacity.TEMPLATE_BYTES // capacity.MEGABYTE} MB"


def _written(value: Any) -> Any:
    if isinstance(value, complex):
        raise ValueError("a value is a complex number")
    if callable(value) and not isinstance(value, jinja2.Undefined):
        raise ValueError("a function stands where a value should. Is a variable of that name missing?")
    return _tamed(value)


def _marked_if_text(value: Any) -> Any:
    value = _written(value)
    if isinstance(value, int | float | _Code):
        return value
    return _TEXT_MARK + str(value).replace(_TEXT_MARK, "") + _TEXT_MARK


class Template:
    """Raises `TemplateError`, when it is made and when it is rendered."""

    def __init__(self, source: str, *, for_shell: bool = False) -> None:
        self._for_shell = for_shell
        self._return = next((blank for blank in _RETURN_STAND_INS if blank not in source), "\r")
        self._sandbox = _Sandbox(for_shell)
        try:
            tree = self._sandbox.parse(source.replace("\r", self._return))
            for include in tree.find_all(_INCLUSIONS):
                raise TemplateError(include.lineno, "a template cannot take in another file. Paste that file in")
            self.functions = frozenset(self._sandbox.globals)
            self.names = _names_in(tree)
            self._template = self._sandbox.from_string(tree)
        except jinja2.TemplateSyntaxError as error:
            cure = "Put braces that are plain text between `{% raw %}` and `{% endraw %}`"
            raise TemplateError(error.lineno, f"{excerpt(error.message or '', 200).rstrip('.')}. {cure}") from None
        except (RecursionError, SyntaxError):
            raise TemplateError(1, "it is nested too deeply. Simplify it") from None

    def render(self, values: Mapping[str, Any]) -> str:
        self._sandbox.steps_left = capacity.TEMPLATE_STEPS
        pieces, length = [], 0
        try:
            for piece in self._template.generate({name: _tamed(value) for name, value in values.items()}):
                pieces.append(piece)
                length += len(piece)
                if length > capacity.TEMPLATE_BYTES:
                    raise OverflowError(_TOO_LONG)
            text = "".join(pieces).replace(self._return, "\r")
            return _quoted_for_shell(text) if self._for_shell else text
        except Exception as error:  # the user's expressions can raise anything
            frames = reversed(traceback.extract_tb(error.__traceback__))
            line = next((frame.lineno for frame in frames if frame.filename == "<template>"), None)
            raise TemplateError(line or 1, excerpt(str(error) or repr(error), 200)) from None


def _names_in(tree: nodes.Template) -> dict[str, int]:
    """The names that the template looks up, each with the line of its first use."""
    environment = tree.environment
    assert environment is not None
    functions, environment.globals = environment.globals, {}  # a variable may be called `range`
    undeclared = meta.find_undeclared_variables(tree)
    environment.globals = functions
    return {node.name: node.lineno for node in reversed(list(tree.find_all(nodes.Name))) if node.name in undeclared}


def _quoted_for_shell(marked: str) -> str:
    pieces = marked.split(_TEXT_MARK)
    command = shell.interleave(pieces[0::2], pieces[1::2])
    if len(command.encode(errors="replace")) > capacity.COMMAND_BYTES:
        raise OverflowError(f"it is longer than {capacity.COMMAND_BYTES:,} bytes. Move its text into a template")
    return command


class FileTemplate(Template):
    """A template whose every byte outside the tags passes through, whatever its encoding and line ends."""

    def __init__(self, path: Path) -> None:
        if path.stat().st_size > capacity.TEMPLATE_BYTES:
            raise TemplateError(1, f"{_TOO_LONG}. Put the part that never changes under `links`")
        data = path.read_bytes()
        self._encoding = encoding_of(data)
        self._errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        super().__init__(data.decode(self._encoding, self._errors))

    def render_bytes(self, values: Mapping[str, Any]) -> bytes:
        return self.render(values).encode(self._encoding, self._errors)


def template_values(
    problem: Problem, design: Design, evaluation: int, problem_dir: Path, used: frozenset[str]
) -> dict[str, Any]:
    """What templates see. Raises `Undefined` where a derived value that they use has none."""
    built_in = dict(zip(BUILT_IN_NAMES, (evaluation, sys.executable, str(problem_dir)), strict=True))
    return problem.values(design, needed=problem.ingredients(used)) | built_in
