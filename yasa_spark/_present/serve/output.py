"""Follow an output while runs and other people write to it."""

import logging
import os
import re
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from pyspark.sql import SparkSession

from yasa_spark._core.errors import InputError
from yasa_spark._core.failures import explain
from yasa_spark._core.times import DAY, wall_clock
from yasa_spark._core.verdicts import FeedbackRow
from yasa_spark._pipeline.feedback.recording import Recorded, record
from yasa_spark._present.notify.messages import sentence
from yasa_spark._present.notify.troubles import Troubles, usual_wait
from yasa_spark._present.report.queries.alarms import read_standing
from yasa_spark._present.serve.fleet import LiveFleet, RunResults
from yasa_spark._storage import lease, locations
from yasa_spark._storage.feedback import FEEDBACK
from yasa_spark._storage.runs import RUNS, RunHistory, RunRow, read_history
from yasa_spark._storage.store import Store

# Requests wait this long for new results to be read. After that they get the older ones, with a warning.
PATIENCE_SECONDS = 15.0
# How long a look at the output holds. A local one also ends as soon as a table's log changes.
LOCAL_SECONDS, REMOTE_SECONDS = 60, 5
_LOST_SESSION = re.compile(r"INVALID_HANDLE\.SESSION_|NO_ACTIVE_SESSION")

Found = TypeVar("Found")
_log = logging.getLogger(__name__)


class LiveOutput:
    """Only a request or `fleet` makes it look for news, so an idle server keeps no cluster awake."""

    def __init__(self, store: Store, overdue_after: int | None = None) -> None:
        self._store, self._overdue_after = store, overdue_after
        folder = locations.without_file_scheme(store.location)
        self._folder = None if store.is_catalog or locations.is_uri(folder) else folder
        self._looking, self._answering, self._renewing = threading.Lock(), threading.Lock(), threading.Lock()
        self._stamp, self._look, self._deadline = self._take_stamp(), Future[None](), 0.0
        self._history, self._dead, self._failure = RunHistory(), list[RunRow](), ""
        self._feedback_version: Any = None
        self._fleet: LiveFleet = self._read_fleet(None)
        self._look.set_result(None)

    @property
    def is_local(self) -> bool:
        return self._folder is not None

    @property
    def is_reading(self) -> bool:
        return not self._look.done()

    def fleet(self) -> LiveFleet:
        """As the output stands now, unless that takes long to read."""
        with self._looking:
            if self._look.done() and (stamp := self._take_stamp()) != self._stamp:
                self._stamp, self._look, self._deadline = stamp, Future(), time.monotonic() + PATIENCE_SECONDS
                threading.Thread(target=self._catch_up, args=(self._look,), daemon=True).start()
            look, deadline = self._look, self._deadline
        wait([look], max(deadline - time.monotonic(), 0))
        return self._fleet

    def finish_reading(self) -> None:
        """Call before Spark is stopped."""
        wait([self._look], PATIENCE_SECONDS)

    def warnings(self, now: int) -> list[str]:
        """Why the pages may not show the present."""
        history, troubles = self._history, Troubles()
        overdue_after = self._overdue_after or usual_wait(history.finish_times, 2 * DAY)
        troubles.note_runs(history, self._dead, now, overdue_after)
        is_behind = history.finished is not None and history.finished["run_id"] != self._fleet.results.run["run_id"]
        found = [*map(sentence, troubles.present), self._failure, self._fleet.results.run["message"]]
        found += ["A newer run has finished, and is being read. Reload the page in a minute."] * (
            is_behind and not self._failure
        )
        return list(filter(None, found))

    def answer(self, statements: Sequence[FeedbackRow]) -> Recorded:
        """One at a time, so that a second press finds the first one stored. The next page shows it."""
        with self._answering:
            recorded = self.ask(lambda store: record(store, statements))
            self._fleet = self.ask(lambda store: self._with_standing(store, self._fleet.results))
        return recorded

    def ask(self, query: Callable[[Store], Found]) -> Found:
        """A Spark Connect server closes a session that has been idle, or loses it in a restart."""
        store = self._store
        try:
            return query(store)
        except Exception as error:
            if not _LOST_SESSION.search(str(error)):
                raise
        with self._renewing:
            if self._store is store:
                with suppress(Exception):
                    store.spark.stop()
                self._store = Store(SparkSession.builder.getOrCreate(), store.location, store.is_catalog)
        return query(self._store)

    def _take_stamp(self) -> tuple[object, ...]:
        if self._folder is None:
            return (time.monotonic() // REMOTE_SECONDS,)
        logs = (os.path.join(self._folder, table.name, "_delta_log") for table in (RUNS, FEEDBACK))
        return time.monotonic() // LOCAL_SECONDS, *map(_changed_at, logs)

    def _catch_up(self, look: Future[None]) -> None:
        try:
            self._read_fleet(self._fleet)
            self._failure = ""
        except Exception as error:
            failure = f"The output cannot be read, so this page may be out of date. {explain(error)}"
            if failure != self._failure:
                _log.warning(failure)
            self._failure = failure
        finally:
            look.set_result(None)

    def _read_fleet(self, known: LiveFleet | None) -> LiveFleet:
        """Only what has changed since the ``known`` one is read again."""
        history = self.ask(read_history)
        if (run := history.finished) is None:
            raise InputError(f"{self._store.location} has no finished run. Check the output's name, or run `yasa run`.")
        self._history, self._dead = history, self.ask(lambda store: lease.dead_runs(store, history))
        is_same = known is not None and known.results.run["run_id"] == run["run_id"]
        results = known.results if known and is_same else self.ask(lambda store: RunResults.read(store, run))
        with self._answering:
            is_current = is_same and self.ask(_feedback_version) == self._feedback_version
            if not is_current or self._fleet.has_lapsed_shelf(wall_clock()):
                self._fleet = self.ask(lambda store: self._with_standing(store, results))
            return self._fleet

    def _with_standing(self, store: Store, results: RunResults) -> LiveFleet:
        version = _feedback_version(store)  # First, so that a row that is added meanwhile is looked for again.
        fleet, self._feedback_version = LiveFleet(results, read_standing(store, results.alarms)), version
        return fleet


def _feedback_version(store: Store) -> Any:
    return locations.latest_version(store.spark, store.sql_name(FEEDBACK)) if store.wrote(FEEDBACK) else None


def _changed_at(folder: str) -> int | None:
    try:
        return os.stat(folder).st_mtime_ns
    except OSError:
        return None
