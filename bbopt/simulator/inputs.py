"""What the simulator would be given for a design, worked out without a folder."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bbopt.problem.formula import Undefined
from bbopt.problem.problem import Problem
from bbopt.problem.templating.outline import outline_of
from bbopt.problem.templating.template import BUILT_IN_NAMES, CommandTemplate, Template, TemplateError
from bbopt.problem.variables import Design

# The evaluation's number, the interpreter and the study's place do not make another simulation.
_BUILT_INS = dict(zip(BUILT_IN_NAMES, (1, "/python", "/problem"), strict=True))


class Inputs:
    """The command, the environment, the rendered files and what a protocol hands over.

    A design may hold constants too, which then take the place of the problem's.
    """

    def __init__(self, problem: Problem, locate: Callable[[str], Path]) -> None:
        self._problem = problem
        simulator = problem.simulator
        templates = [
            CommandTemplate(simulator.command, simulator.shell),
            *(Template(text) for _, text in sorted(simulator.env.items())),
            *(outline_of(locate(path)) for _, path in sorted(simulator.templates.items())),
        ]
        self._templates = [(template, problem.ingredients(template.names)) for template in templates]
        self._latest: dict[int, tuple[str, str]] = {}  # by template, the values that it was given last and its text
        self.characters_rendered = 0
        self._used = frozenset(name for _, names in self._templates for name in names)

    def uses(self, name: str) -> bool:
        return bool(self._problem.simulator.protocol) or name in self._used

    def texts(self, design: Design, using: str | None = None) -> list[str] | None:
        """All of them, or those that use one variable. None if they cannot be written."""
        indices = [index for index, (_, names) in enumerate(self._templates) if using is None or using in names]
        try:
            values = self._problem.with_arrays(self._problem.values(design, needed=self._used)) | _BUILT_INS
            texts = [self._text(index, values) for index in indices]
        except (Undefined, TemplateError):
            return None
        if self._problem.simulator.protocol:
            names = sorted(variable.name for variable in self._problem.variables)
            texts += [repr(values.get(name)) for name in (*names, *self._problem.simulator.dakota.state)]
        return texts

    def digest(self, design: Design) -> str:
        """A design whose input cannot be written is like no other."""
        digest = hashlib.blake2b(digest_size=12)
        for text in self.texts(design) or [repr(sorted(design.items()))]:
            digest.update(b"%d:" % len(text))
            digest.update(text.encode(errors="surrogatepass"))
        return digest.hexdigest()

    def _text(self, index: int, values: Mapping[str, Any]) -> str:
        template, _ = self._templates[index]
        given = repr([values.get(name) for name in template.names])
        if index not in self._latest or self._latest[index][0] != given:
            self._latest[index] = given, template.render(values)
            self.characters_rendered += len(self._latest[index][1])
        return self._latest[index][1]
