"""Checks of the simulator's templates and files: that they exist, do not collide, and use known names."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from bbopt import capacity
from bbopt.problem.formula import Undefined
from bbopt.problem.loading.document import Complaint, Document, Location
from bbopt.problem.loading.names import Names, entries, protocol_in, texts
from bbopt.problem.patterns import expanded
from bbopt.problem.problem import Problem
from bbopt.problem.simulation import destination_of, reserved_names
from bbopt.problem.source import Source, in_folder
from bbopt.problem.templating.template import BUILT_IN_NAMES, FileTemplate, Template, TemplateError, template_values
from bbopt.problem.variables import design_at
from bbopt.text.suggestions import did_you_mean
from bbopt.text.wording import excerpt, listing, short_path


@dataclass(frozen=True)
class _Found:
    template: Template
    subject: str
    file: str
    first_line: int


class SimulatorChecks:
    def __init__(self, document: Document, source: Source) -> None:
        self._document, self._problem_dir, self._locate = document, source.problem_dir, source.locate
        self._source = source
        self.matches: dict[str, list[str]] = {}  # of each pattern in `files` and `links`
        self._templates: list[_Found] = []
        self._written: list[PurePosixPath] = []
        self._taken = reserved_names(protocol_in(document.data))

    @property
    def used_names(self) -> frozenset[str]:
        return frozenset(name for found in self._templates for name in found.template.names)

    def check_files(self) -> None:
        data = self._document.data
        for location, text in texts(data, "simulator", "command"):
            self._compile(location, "`command`", text, for_shell=True)
        for _, name, _ in entries(data, "simulator", "env"):
            for location, text in texts(data, "simulator", "env", name):
                self._compile(location, f"`env.{name}`", text)
        self._check_files_and_links()
        for _, name, _ in entries(data, "simulator", "templates"):
            for location, path in texts(data, "simulator", "templates", name):
                self._claim(location, name, "`templates`")
                if self._locate(name).is_file() and not self._locate(path).exists():
                    self._document.complain(location, f"`{name}` and `{path}` seem swapped. Write `{path}: {name}`.")
                elif self._exists(location, path, self._locate(path)):
                    self._compile_file(location, self._locate(path))

    def check_names(self, names: Names) -> None:
        visible = [*(name for name in names.sections if name not in names.simulated), *BUILT_IN_NAMES]
        for found in self._templates:
            for name, line in found.template.names.items():
                if name in visible or name in found.template.functions or not names.complete:
                    continue
                if name in names.simulated:
                    cause = "which is only known after the simulation. Use a variable or a constant."
                else:
                    cure = did_you_mean(name, visible, f"It can use {listing(visible)}.")
                    cause = f"which is not a variable or a constant. {cure}"
                self._complain(found, line, f"uses `{name}`, {cause}")

    def check_rendering(self, problem: Problem) -> None:
        """Complains only of what fails at several designs: one alone may be beyond what a template can express."""
        for found in self._templates:
            errors = []
            for share in (0.37, 0.83, 0.0):
                design = design_at(problem.variables, share)
                try:
                    found.template.render(template_values(problem, design, 1, self._problem_dir, self.used_names))
                except TemplateError as error:
                    errors.append(error)
                    continue
                except Undefined:
                    continue
                break
            else:
                for failure in errors[:1]:
                    self._complain(found, failure.line, f"cannot be filled in: {failure}.")

    def _check_files_and_links(self) -> None:
        data = self._document.data
        listed = {key: list(texts(data, "simulator", key)) for key in ("files", "links")}
        for location, path in (*listed["files"], *listed["links"]):
            if "\0" not in path and self._source.is_pattern(path):
                self.matches[path] = self._matches_of(location, path)
        written = [*self._taken, *(name for _, name, _ in entries(data, "simulator", "templates"))]
        files, links = ([path for _, path in listed[key]] for key in listed)
        for key, paths in zip(listed, expanded(files, links, self.matches, written), strict=True):
            unchecked = set(paths)
            for location, entry in listed[key]:
                given = (
                    [path for path in self.matches[entry] if path in unchecked] if entry in self.matches else [entry]
                )
                unchecked -= set(given)
                for path in given:
                    place = self._locate(path) if key == "files" else in_folder(self._problem_dir, path)
                    self._exists(location, path, place)
                    self._claim(location, destination_of(path), f"`{key}`")

    def _matches_of(self, location: Location, pattern: str) -> list[str]:
        matches = self._source.matches_of(pattern)
        if not matches:
            cure = "A relative path starts at the problem file's folder, and `*` leaves out hidden files."
            self._document.complain(location, f"`{excerpt(pattern)}` matches nothing in {self._problem_dir}. {cure}")
        elif len(matches) > capacity.MATCHES:
            cause = f"`{excerpt(pattern)}` matches more than {capacity.MATCHES:,} files"
            self._document.complain(location, f"{cause}. Name the folder that holds them.")
            return []
        return list(matches)

    def _compile(self, location: Location, subject: str, text: str, for_shell: bool = False) -> None:
        is_block = text.endswith("\n")  # its text starts on the line below the key
        line = self._document.line_of(location) + is_block
        self._add(lambda: Template(text, for_shell=for_shell), subject, self._document.file, line)

    def _compile_file(self, location: Location, path: Path) -> None:
        if not path.is_file():
            self._document.complain(location, f"template `{path.name}` is not a file. Folders go under `files`.")
        else:
            self._add(lambda: FileTemplate(path), "the template", short_path(path), 1)

    def _add(self, make: Callable[[], Template], subject: str, file: str, first_line: int) -> None:
        try:
            self._templates.append(_Found(make(), subject, file, first_line))
        except TemplateError as error:
            self._document.complaints.append(
                Complaint(file, first_line + error.line - 1, f"{subject} is not valid: {error}.")
            )

    def _complain(self, found: _Found, line: int, message: str) -> None:
        self._document.complaints.append(
            Complaint(found.file, found.first_line + line - 1, f"{found.subject} {message}")
        )

    def _exists(self, location: Location, written: str, path: Path) -> bool:
        if "\0" in written:
            return False  # the schema has complained
        if not os.access(path, os.F_OK):
            is_listable = os.access(path.parent, os.R_OK) and path.parent.is_dir()
            neighbours = [neighbour.name for neighbour in path.parent.iterdir()] if is_listable else []
            cure = did_you_mean(path.name, neighbours, "A relative path starts at the problem file's folder.")
            self._document.complain(location, f"`{excerpt(written)}` does not exist (looked for {path}). {cure}")
        elif not os.access(path, os.R_OK):
            self._document.complain(location, f"`{excerpt(written)}` cannot be read. Change its permissions.")
        else:
            return True
        return False

    def _claim(self, location: Location, destination: str, claimant: str) -> None:
        path = PurePosixPath(destination)
        linked = [str(parent) for parent in path.parents if self._taken.get(str(parent)) == "`links`"]
        if not path.name or path.name == "..":
            self._document.complain(location, f"{claimant} cannot take the problem's own folder. List the files in it.")
        elif str(path) in self._taken:
            message = (
                f"{claimant} would write `{path}` into each evaluation's folder, as {self._taken[str(path)]} does."
            )
            self._document.complain(location, f"{message} Rename or remove one.")
        elif claimant == "`templates`" and (files := [name for name in self._written if _nests(name, path)]):
            self._document.complain(location, f"`{path}` and `{files[0]}` cannot both be files. Rename one.")
        elif linked:
            message = f"{claimant} would write `{path}` through the link `{linked[0]}`, into your own files."
            self._document.complain(location, f"{message} Move `{linked[0]}` to `files`.")
        self._taken.setdefault(str(path), claimant)
        if claimant == "`templates`":
            self._written.append(path)


def _nests(one: PurePosixPath, other: PurePosixPath) -> bool:
    return one in other.parents or other in one.parents
