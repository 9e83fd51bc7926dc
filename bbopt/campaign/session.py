"""What `run`, `screen`, `resume` and `stop` do to a run directory."""

import contextlib
import logging
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from bbopt.campaign.intake.imports import Batch, read_changed, record_imports
from bbopt.campaign.loop import driver, screening
from bbopt.campaign.loop.agenda import may_repeat
from bbopt.campaign.loop.driver import Driver, Orders
from bbopt.campaign.store import copies, lock
from bbopt.campaign.store.edition import Edition, Flags, edition_of
from bbopt.campaign.store.evaluation import Origin
from bbopt.campaign.store.journal import Journal
from bbopt.campaign.store.results_csv import write_results
from bbopt.campaign.store.run import JOURNAL, LOCK, LOG, PROBLEM, RESULTS, STOP_REQUEST, Run, RunDirectory, stamped
from bbopt.campaign.trial import adopt_trials
from bbopt.errors import BboptError, InputError
from bbopt.problem.conflicts import conflicts, unsupported
from bbopt.problem.problem import as_folder_name
from bbopt.problem.source import Source, read_source
from bbopt.text.wording import counted, listing

log = logging.getLogger(__name__)

_DRIVER_PATIENCE_SECONDS = 90.0  # longer than a driver waits for its simulations to end


def directory_for(source: Source, given: Path | None, suffix: str = "run") -> RunDirectory:
    """By default `<name>.run`. Only the name is read here, so that an idle tick need not validate the whole problem."""
    if given is None:
        from bbopt.problem.loading.document import name_in

        given = Path(f"{as_folder_name(name_in(source.text) or source.path.stem)}.{suffix}")
    return RunDirectory(given)


def run(
    source: Source, directory: RunDirectory, flags: Flags, orders: Orders, is_screening: bool = False
) -> tuple[Run, bool]:
    """Starts the run or continues it. Also says whether there was anything to do."""
    if source.path.resolve() == (directory.path / PROBLEM).resolve() and directory.exists:
        _require_kind(Run(directory), is_screening)
        return resume(directory, flags, orders)
    problem_file = source.problem_dir / source.path.name
    fresh, batches = (
        (None, None) if directory.exists else _first_edition(source, problem_file, directory, flags, is_screening)
    )
    with _locked(directory):
        if fresh and not directory.exists:
            Journal.create(directory.path / JOURNAL, stamped("problem", edition=asdict(fresh)))
            log.info("Started from %s.", problem_file)
        current = Run(directory)
        _require_kind(current, is_screening)
        _bring_up_to_date(current, source, problem_file, flags, batches)
        if current.state.is_stopped:
            return current, False
        if not current.state.has_simulated and not is_screening:
            adopt_trials(current)
        return current, _drive(current, orders)


def resume(directory: RunDirectory, flags: Flags, orders: Orders, retry: Sequence[int] | None = ()) -> tuple[Run, bool]:
    """`retry` gives the evaluations to run again; None stands for all that failed."""
    directory.require()
    with _locked(directory):
        current = Run(directory)
        edition = current.state.edition
        (directory.path / STOP_REQUEST).unlink(missing_ok=True)
        copies.restore(directory, edition)
        _bring_up_to_date(current, copies.source_in(directory, edition), Path(edition.problem_file), flags)
        if not _is_in_force(current.state.edition):
            command = copies.run_command(edition, directory)
            log.warning("Your problem differs from the run's copy, which `resume` uses. To use yours: %s", command)
        if (ids := _to_retry(current, retry)) or current.state.is_stopped:
            current.record("resumed", set_aside=ids, retry=ids)
        return current, _drive(current, orders)


def stop(directory: RunDirectory) -> None:
    """A driver, on whichever host, sees the request and carries it out. Without one, this process does."""
    directory.require()
    (directory.path / STOP_REQUEST).touch()
    start = time.monotonic()
    while True:
        try:
            with _locked(directory):
                return driver.stop(Run(directory))
        except lock.Busy as busy:
            waited = time.monotonic() - start
            if waited > _DRIVER_PATIENCE_SECONDS:
                raise BboptError(f"{busy}\nThat driver has been asked to stop, and has not yet.") from None
            if waited > 10 and not Run(directory).state.ending:
                lock.kill_holder(directory.path / LOCK)  # suspended, or deep in a computation; it holds nothing unsaved
            time.sleep(0.05 if waited < 10 else 1)


def _require_kind(run: Run, is_screening: bool) -> None:
    path = run.directory.path
    if is_screening and not run.state.edition.is_screening:
        raise InputError(f"{path} holds an optimization, not a screening. Choose another --dir.")
    if run.state.edition.is_screening and not is_screening:
        cure = f"Choose another --dir, and give that run these results with `design: {{import: {path.resolve()}}}`."
        raise InputError(f"{path} holds a screening, which `bbopt screen` continues. {cure}")


def _first_edition(
    source: Source, problem_file: Path, directory: RunDirectory, flags: Flags, is_screening: bool
) -> tuple[Edition, list[Batch]]:
    """All that can be wrong with the input shows here, before anything is written."""
    edition = replace(_load(source, problem_file, directory), flags=flags, is_screening=is_screening)
    _refuse_unfit_method(edition)
    edition = screening.planned(edition) if is_screening else edition
    path = directory.path
    is_foreign = path.is_dir() and any(not child.name.startswith(".") for child in path.iterdir())
    if path.is_file() or (is_foreign and not directory.exists):  # another driver may just have started it
        raise InputError(f"{path} is not a run directory, and not empty. Choose another --dir.")
    copies.refuse_nesting(directory, edition)
    if any(not constraint.simulated for constraint in edition.problem.constraints):
        from bbopt.campaign.loop import adviser

        adviser.first_design(edition)  # says so now if there is none
    batches = read_changed(edition, {}, path)
    path.mkdir(parents=True, exist_ok=True)
    return edition, batches


def _refuse_unfit_method(edition: Edition) -> None:
    """The file's own method has been checked with the file."""
    if "method" in edition.flags:
        spec, problem = edition.spec_in_force, edition.problem
        for conflict in (*conflicts(spec, problem.variables), *unsupported(spec, problem)):
            raise InputError(f"--method: {conflict.message}")


def _load(source: Source, problem_file: Path, directory: RunDirectory) -> Edition:
    edition, warnings = edition_of(source, problem_file, directory.path.resolve())
    for warning in warnings:
        log.warning("%s", warning)
    return edition


def _bring_up_to_date(
    run: Run, source: Source, problem_file: Path, flags: Flags, batches: list[Batch] | None = None
) -> None:
    old = run.state.edition
    is_unchanged = old.matches(source) and str(problem_file) == old.problem_file
    new = old if is_unchanged else _load(source, problem_file, run.directory)
    still_in_force = {key: value for key, value in old.flags.items() if old.spec.get(key) == new.spec.get(key)}
    new = replace(new, flags=still_in_force | dict(flags), is_screening=old.is_screening)
    if new.is_screening and new != old:  # the file's budget is the optimization's, so the screening keeps its own
        new = screening.planned(replace(new, flags={"budget": old.problem.budget, **new.flags}))
    if batches is None:
        batches = read_changed(new, run.state.imports, run.directory.path)
    if new != old:
        from bbopt.campaign.intake.edits import take_over

        _refuse_unfit_method(new)
        copies.refuse_nesting(run.directory, new)
        (run.directory.path / RESULTS).unlink(missing_ok=True)  # written anew below, or after a kill by the next driver
        try:
            take_over(run, new, source)
        finally:
            write_results(run)
    copies.restore(run.directory, run.state.edition)
    if batches or run.state.imports.keys() - set(new.problem.imports):
        (run.directory.path / RESULTS).unlink(missing_ok=True)
        record_imports(run, batches)


def _is_in_force(edition: Edition) -> bool:
    """Whether the user's own files, if they are still there, are those that the run is using."""
    try:
        return edition.matches(read_source(Path(edition.problem_file)))
    except InputError:
        return True


def _to_retry(run: Run, ids: Sequence[int] | None) -> list[int]:
    state = run.state
    if ids is None:
        failed = (e for e in state.with_status("failed") if not e.set_aside and e.origin != Origin.PROBE)
        return [evaluation.id for evaluation in failed if may_repeat(state, evaluation)]
    finished = {evaluation.id for evaluation in state.with_status("ok", "failed")}
    if unknown := [id for id in ids if id not in finished]:
        raise InputError(
            f"--retry: {run.directory.path} has no finished evaluation {listing(unknown, 'or')}. See its results.csv."
        )
    if excluded := [id for id in ids if not may_repeat(state, state[id])]:
        raise InputError(
            f"--retry: the problem now excludes the design of evaluation {listing(excluded)}. Leave it out."
        )
    if (extra := sum(state[id].cost for id in ids if not state[id].is_charged)) and not state.affords(extra):
        needed = math.ceil(state.spent + extra)
        raise InputError(f"--retry: what is imported or set aside frees no budget. Add `--budget {needed}`.")
    return list(ids)


def _drive(run: Run, orders: Orders) -> bool:
    state = run.state
    if not (run.directory.path / RESULTS).exists():
        write_results(run)
    if state.is_finished:
        failures = [e.id for e in state.with_status("failed") if e.is_charged and not e.fidelity]
        if state.has_simulated or not failures or orders.detach:  # or cron would spend the budget again and again
            return False
        run.record("resumed", set_aside=failures)
        log.warning("Nothing has worked yet. Starting again, with %s set aside.", counted(len(failures), "failure"))
    elif state.ending:
        run.record("resumed")  # after a fault, which may have been mended
    Driver(run, orders).drive()
    return True


@contextlib.contextmanager
def _locked(directory: RunDirectory) -> Iterator[None]:
    """Holds the lock, and meanwhile keeps the log."""
    with lock.hold(directory.path / LOCK):
        handler = logging.FileHandler(directory.path / LOG, encoding="utf-8", errors="replace", delay=True)
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        logger = logging.getLogger("bbopt")
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            yield
        except BboptError as error:
            log.info("%s", error)
            raise
        finally:
            logger.removeHandler(handler)
            with contextlib.suppress(OSError):  # a full disk has been reported already
                handler.close()
