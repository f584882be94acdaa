"""Say how far a long job is, on the logger ``yasa_spark.progress``.

A record at level INFO every half minute suits a scheduler's log. One at DEBUG every second suits a terminal.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from pyspark.sql import SparkSession

SECONDS_BETWEEN_UPDATES, SECONDS_BETWEEN_LINES = 1.0, 30.0

_log = logging.getLogger("yasa_spark.progress")

# Of each Spark stage that is running: its id, its finished tasks and all its tasks.
_Stages = list[tuple[int, int, int]]


@dataclass
class _Place:
    steps: Sequence[str]
    step: str | None = None


_place: ContextVar[_Place | None] = ContextVar("place", default=None)


def begin_step(step: str) -> None:
    """Name the step that the job is at. It must be one of those given to `reporting_progress`."""
    if place := _place.get():
        place.step = step


@contextmanager
def reporting_progress(spark: SparkSession, steps: Sequence[str]) -> Iterator[None]:
    """Log the step and the share of Spark's running tasks that are done, from a thread of its own."""
    place, done = _Place(steps), threading.Event()

    def report(running: Callable[[], _Stages]) -> None:
        last_line = time.monotonic()
        while not done.wait(SECONDS_BETWEEN_UPDATES):
            level = logging.DEBUG
            if time.monotonic() - last_line >= SECONDS_BETWEEN_LINES:
                level, last_line = logging.INFO, time.monotonic()
            if _log.isEnabledFor(level):
                stages: _Stages = []
                with suppress(Exception):  # A platform may keep its tasks to itself. The step is still news.
                    stages = running()
                _log.log(level, _describe(place, stages))

    with _running_stages(spark) as running:
        token, reporter = _place.set(place), threading.Thread(target=report, args=(running,), daemon=True)
        reporter.start()
        try:
            yield
        finally:
            done.set()
            reporter.join()
            _place.reset(token)
            _log.debug("Ended", extra={"is_last": True})


def _describe(place: _Place, stages: _Stages) -> str:
    text = "Preparing"
    if place.step:
        text = f"Step {place.steps.index(place.step) + 1} of {len(place.steps)}, {place.step}"
    if stages:
        stage, finished, tasks = max(stages, key=lambda stage: stage[2])
        text += f": {finished:,} of {tasks:,} tasks done in Spark's stage {stage}"
    return text


@contextmanager
def _running_stages(spark: SparkSession) -> Iterator[Callable[[], _Stages]]:
    """A classic session is asked. Spark Connect tells, if its server is set to."""
    told: dict[object, _Stages] = {}

    def listen(
        stages: Iterable[Any] | None, inflight_tasks: int, operation_id: object = None, done: bool = False
    ) -> None:
        running = [(s.stage_id, s.num_completed_tasks, s.num_tasks) for s in stages or () if not s.done]
        if done or not running:
            told.pop(operation_id, None)
        else:  # Stages that wait for others are listed too.
            told[operation_id] = [min(running, key=lambda stage: (not stage[1], stage[0]))]

    def ask() -> _Stages:
        tracker = spark.sparkContext.statusTracker()
        found = filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()))
        return [(stage.stageId, stage.numCompletedTasks, stage.numTasks) for stage in found]

    handler: Any = listen
    try:
        spark.registerProgressHandler(handler)
    except Exception:  # Only Spark Connect has it.
        is_told = False
    else:
        is_told = True
    try:
        yield (lambda: [stage for stages in list(told.values()) for stage in stages]) if is_told else ask
    finally:
        if is_told:
            spark.removeProgressHandler(handler)
