"""Runs the jobs that a results folder lacks, several at a time."""

from collections import deque
from collections.abc import Iterable, Iterator
from multiprocessing.connection import wait
from pathlib import Path

from benchmarks.runs import Run, save
from benchmarks.worker import Job, Worker


def missing(jobs: Iterable[Job], folder: Path) -> list[Job]:
    return [job for job in jobs if not job.key.path_in(folder).exists()]


def run_jobs(jobs: Iterable[Job], folder: Path, processes: int = 1) -> Iterator[Run]:
    """Each run is saved as it ends, and then yielded."""
    waiting = deque(jobs)
    workers: list[Worker] = []
    try:
        while waiting or workers:
            while waiting and len(workers) < processes:
                workers.append(Worker(waiting.popleft()))
            ready = wait([worker.connection for worker in workers])
            worker = next(worker for worker in workers if worker.connection in ready)
            if run := worker.receive():
                save(run, folder)
                if waiting and worker.can_take(waiting[0]):
                    worker.start(waiting.popleft())
                else:
                    workers.remove(worker)
                    worker.stop()
                yield run
    finally:
        for worker in workers:
            worker.stop()
