"""The driver's loop: keep the workers fed, and write results as they arrive."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pipeline.plan import Plan
from pipeline.schedule import SINGLE_PAIRS, Schedule, size
from pipeline.task import Failure, Outcome, Piece
from pipeline.workers import Workers
from storage.folder import Folder
from storage.writer import Writer

# Called with the pairs done and the pairs to do in all.
Progress = Callable[[int, int], None]
POLL_SECONDS = 0.1


def execute(
    plan: Plan,
    pieces: list[Piece],
    folder: Folder,
    workers: Workers,
    batch_size: int | None,
    progress: Progress,
    on_failure: Callable[[Failure], None],
) -> None:
    total, done = size(pieces), 0
    # A task on object storage is a file, so there short replications are always packed.
    if total <= SINGLE_PAIRS and not (workers.in_process or folder.remote):
        batch_size = batch_size or 1
    schedule, writer = Schedule(pieces, batch_size), Writer(folder)
    interrupted = threading.Event()
    tasks = workers.tasks(plan, folder, interrupted.is_set)

    def collect(timeout: float) -> None:
        nonlocal done
        for given, outcome in tasks.finished(timeout):
            if isinstance(outcome, str):
                outcome = _lost(given, outcome, schedule)
            schedule.learn(outcome)
            for file in outcome.files:
                writer.add_file(file)
            for rows in outcome.rows:
                writer.add_rows(rows)
            for failure in outcome.failures:
                schedule.give_up(failure.parameter_set)
                on_failure(failure)
            done += outcome.pairs
        progress(done, total)

    with _deferring_signals(interrupted):
        try:
            progress(0, total)
            while (schedule or len(tasks)) and not interrupted.is_set():
                while schedule and len(tasks) < tasks.capacity:
                    tasks.start(schedule.take(tasks.slots))
                collect(POLL_SECONDS)
                writer.flush()
            collect(0)
            writer.flush(everything=True)
        except BaseException:
            with suppress(OSError):
                writer.flush(everything=True)
            raise
        finally:
            tasks.cancel()
    if interrupted.is_set():
        raise KeyboardInterrupt


def _lost(pieces: list[Piece], why: str, schedule: Schedule) -> Outcome:
    if size(pieces) > 1:
        schedule.retry_in_halves(pieces)
        return Outcome()
    return Outcome(failures=[Failure(pieces[0].parameter_set, pieces[0].replications[0], why, "")])


@contextmanager
def _deferring_signals(interrupted: threading.Event) -> Iterator[None]:
    """A first Ctrl-C, or a pre-emption's SIGTERM, waits for a safe moment. A second does not."""

    def handle(number: int, frame: Any) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    main = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if main else ()
    before = {number: signal.signal(number, handle) for number in signals}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
