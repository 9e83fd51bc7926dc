"""One call of `run` or `resume`, from the user's side: when it leaves, what it prints, and its exit code."""

import contextlib
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from bbopt.campaign.loop.driver import Orders
from bbopt.campaign.store.lock import Busy
from bbopt.campaign.store.run import Run, RunDirectory
from bbopt.cli.exits import Exit, Interruption, say
from bbopt.cli.look import print_json, print_report
from bbopt.cli.watchers import watching
from bbopt.errors import BboptError, InputError
from bbopt.report import status


@dataclass(frozen=True)
class Sitting:
    directory: RunDirectory
    duration: float | None
    detach: bool
    quiet: bool
    as_json: bool

    def attend(self, drive: Callable[[Orders], tuple[Run, bool]]) -> NoReturn:
        """`drive` gives the run, and whether there was anything to do."""
        deadline = time.monotonic() + (self.duration or math.inf)
        interruption = Interruption()

        def should_pause() -> bool:
            return interruption.signal is not None or time.monotonic() > deadline

        try:
            with interruption.caught(), watching(self.quiet, self.detach) as watcher:
                run, has_worked = drive(Orders(watcher, should_pause, self.detach))
        except InputError:
            raise
        except Busy as busy:
            self._print_state()
            self._remark(str(busy))
            sys.exit(Exit.BUSY)
        except (BboptError, OSError):
            self._print_state()
            raise
        code = self._conclude(run, has_worked)
        sys.exit(Exit.SIGNALLED + interruption.signal if interruption.signal and not run.state.ending else code)

    def _conclude(self, run: Run, has_worked: bool) -> Exit:
        state = run.state
        with contextlib.suppress(OSError):  # the terminal may be gone
            if self.as_json:
                print_json(run)
            elif state.is_finished and not self.quiet:
                print_report(run)
        if has_worked and (fault := status.fault_text(run)):
            say(f"{fault}\n{status.left_running(run)}" if state.with_status("running") else fault)
            return Exit.FAILURE
        if not state.is_finished:
            if not self.quiet:
                say("\n".join(status.status_lines(run)) if state.ending else status.parting_words(run))
            return Exit.OK
        if not has_worked:
            self._remark("This run had already finished. A larger --budget, or an edit of the problem, continues it.")
        elif state.best is None and (self.quiet or self.as_json):  # or the report has said so
            say(f"No design is feasible. `bbopt report {status.typed_path(run)}` shows the nearest miss.")
        return Exit.OK if state.best else Exit.FAILURE

    def _remark(self, message: str) -> None:
        if not self.quiet:
            say(message)

    def _print_state(self) -> None:
        """A script that asks for JSON gets it even when the driver fails, if the journal can be read."""
        if self.as_json:
            with contextlib.suppress(BboptError, OSError):
                print_json(Run(self.directory))
