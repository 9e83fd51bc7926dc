"""Fills a fresh folder with all that one simulation needs."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from bbopt.files import copy_tree, naming, within_umask
from bbopt.problem.formula import Undefined
from bbopt.problem.patterns import matching_names
from bbopt.problem.problem import Problem
from bbopt.problem.simulation import destination_of
from bbopt.problem.source import in_folder
from bbopt.problem.templating.template import CommandTemplate, FileTemplate, Template, TemplateError, template_values
from bbopt.problem.variables import Design
from bbopt.simulator.folder import Folder, Outcome, sign_files, watch_list
from bbopt.simulator.given import record_given
from bbopt.simulator.login_shell import preamble_for
from bbopt.simulator.protocols import hand_over


class Preparer:
    def __init__(self, problem: Problem, problem_dir: Path, locate: Callable[[str], Path]) -> None:
        self._problem, self._problem_dir, self._locate = problem, problem_dir, locate
        simulator = problem.simulator
        self._command = CommandTemplate(simulator.command, simulator.shell)
        self._env = {name: Template(text) for name, text in simulator.env.items()}
        self._files = {name: FileTemplate(locate(path)) for name, path in simulator.templates.items()}
        templates = (self._command, *self._env.values(), *self._files.values())
        self._result_files = sorted({output.file for output in problem.outputs})
        self._used = frozenset(name for template in templates for name in template.names)

    def prepare(self, folder: Folder, number: int, design: Design, label: Mapping[str, Any]) -> None:
        """Writes the job last, so a folder that has one is complete. `label` is stored with it, for the caller.

        The design may hold constants too, which then take the place of the problem's.
        """
        folder.control("").mkdir(parents=True)
        job = {
            **label,
            "token": os.urandom(4).hex(),
            "scheduler": self._problem.scheduler.name,
            "timeout": self._problem.simulator.timeout,
            "result_files": self._result_files,
            "sign_files": sign_files(self._problem.simulator),
            "fail_on": watch_list(self._problem.simulator),
            "needs": [str(path) for path in self._outside_paths() if path.exists()],
        }
        try:
            job |= self._write_inputs(folder.path, number, design)
        except (Undefined, TemplateError) as error:
            refusal = Outcome(
                ending="refused", detail=f"its input cannot be written: {error}", seconds=0.0, ended=time.time()
            )
            folder.write("outcome.json", vars(refusal))
        folder.write("job.json", job)

    def _write_inputs(self, folder: Path, number: int, design: Design) -> dict[str, Any]:
        values = template_values(self._problem, design, number, self._problem_dir, self._used)
        simulator = self._problem.simulator
        for path in simulator.files:
            copy_tree(self._locate(path), folder / destination_of(path))
        for path in simulator.links:
            (folder / destination_of(path)).symlink_to(in_folder(self._problem_dir, path))
        for name, template in self._files.items():
            file = folder / name
            file.parent.mkdir(parents=True, exist_ok=True)
            with naming(file):
                file.write_bytes(template.render_bytes(values))
            mode = self._locate(simulator.templates[name]).stat().st_mode
            file.chmod(within_umask(mode | 0o600))  # a script stays executable
        command, env = self._command.render(values), {name: text.render(values) for name, text in self._env.items()}
        if simulator.protocol:
            command, env = hand_over(self._problem, folder, self._problem_dir, number, design, command, env)
        record_given(folder, self._given_files(folder))
        preamble, saved_env = preamble_for(simulator, env)
        return {"command": command, "env": env, "shell": simulator.shell, "preamble": preamble, "saved_env": saved_env}

    def _given_files(self, folder: Path) -> Iterator[str]:
        """All that was copied or rendered. A linked folder may be vast, so of that only what will be read."""
        for place, _, names in os.walk(folder):
            yield from (str(Path(place, name).relative_to(folder)) for name in names)
        if self._problem.simulator.links:
            for pattern in (*self._result_files, *sign_files(self._problem.simulator)):
                yield from matching_names(folder, pattern)

    def _outside_paths(self) -> Iterator[Path]:
        """What a simulation reaches by its absolute path, and so loses if that is moved."""
        simulator = self._problem.simulator
        if "problem_dir" in self._used or simulator.protocol:
            yield self._problem_dir
        if "python" in self._used:
            yield Path(sys.executable)
        yield from (in_folder(self._problem_dir, path) for path in simulator.links)
