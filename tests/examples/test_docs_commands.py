"""Every command in the docs is parsed by the program that it names. None is run."""

import contextlib
import importlib
import re
import shlex

import click
import pytest

from bbopt.cli import main
from tests.examples.pages import PAGES, blocks_of, name_of, spans_of
from tests.project import ROOT

# A command may follow a prompt or a path, as in a crontab. It ends at a comment, a pipe or a redirection.
IN_A_BLOCK = re.compile(r"(?m)(?:^|^\$ |/)((?:bbopt|make|python -m benchmarks\S*)(?: [^#|>\n]*|$))")
IN_THE_TEXT = re.compile(r"(?:bbopt|make|python -m benchmarks\S*|benchmarks\.[\w.]+)(?: [^>]*|$)")
PLACEHOLDER = re.compile(r"\b[A-Z]+\b|\.\.\.")


def _commands(page):
    """Each with whether it must be whole. One in a sentence may leave out arguments, or have placeholders for them."""
    for block in blocks_of(page, "sh", "console", ""):
        yield from ((line.strip(), True) for line in IN_A_BLOCK.findall(block))
    yield from ((match[0].strip(), False) for match in map(IN_THE_TEXT.match, spans_of(page)) if match)


def _program(name):
    if name == "bbopt":
        return main
    module = importlib.import_module("benchmarks.cli" if name == "benchmarks" else name)
    if hasattr(module, "__path__"):
        module = importlib.import_module(f"{name}.__main__")
    return getattr(module, "main", click.Command(name))  # a plain script takes no arguments


def _flags(command):
    return {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}


def _validate(line, must_be_whole):
    name, *words = shlex.split(line.removeprefix("python -m "))
    if name == "make":
        targets = re.findall(r"(?m)^(\w+):", (ROOT / "Makefile").read_text())
        assert {word for word in words if "=" not in word} <= set(targets)
        return
    command = _program(name)
    if isinstance(command, click.Group) and words:
        assert words[0] in command.commands
        command = command.commands[words.pop(0)]
    assert {word for word in words if word.startswith("--")} <= {*_flags(command), "--help"}
    assert all((ROOT / word).exists() for word in words if word.startswith(("configs/", "examples/")))
    if must_be_whole and "--help" not in words:
        command.make_context(name, words.copy())
    elif words and not PLACEHOLDER.search(line) and not words[-1].startswith("--"):
        with contextlib.suppress(click.MissingParameter):
            command.make_context(name, words.copy())
    if command.name == "init" and words and re.fullmatch("[a-z]+", words[0]):
        assert (ROOT / "templates" / words[0] / "problem.yaml").exists()


COMMANDS = [
    pytest.param(line, must_be_whole, id=f"{name_of(page)}: {line}")
    for page in PAGES
    for line, must_be_whole in dict.fromkeys(_commands(page))
]


@pytest.mark.parametrize(("line", "must_be_whole"), COMMANDS)
def test_a_command_in_the_docs_is_valid(line, must_be_whole):
    _validate(line, must_be_whole)


@pytest.mark.parametrize(
    "line",
    [
        "bbopt optimize problem.yaml",
        "bbopt run problem.yaml --jobs 4",
        "bbopt run problem.yaml --budget many",
        "bbopt run examples/none/problem.yaml",
        "bbopt predict beam.run",
        "bbopt init none",
        "make none",
        "python -m benchmarks run auto --variant none",
    ],
)
def test_a_wrong_command_would_be_noticed(line):
    with pytest.raises((AssertionError, click.UsageError)):
        _validate(line, must_be_whole=True)


def test_the_reference_has_exactly_the_commands_and_the_flags():
    reference = " ".join(spans_of(ROOT / "docs/commands.md"))
    assert set(re.findall(r"\bbbopt ([a-z]+)", reference)) == set(main.commands)
    flags = {flag for command in main.commands.values() for flag in _flags(command)}
    assert set(re.findall(r"--[a-z][a-z-]*", reference)) == {*flags, "--help"}
