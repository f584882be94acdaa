"""One writer at a time.

Runs that share a lock of the operating system go by that, and a killed process frees it at once. For all others the
runs table decides: a row that says `running` holds the output for as long as its heartbeat is fresh. Delta's
transaction versions make the claim atomic, and void the writes of a run that lost the output without noticing.
"""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from yasa_spark import __version__
from yasa_spark._core.errors import BusyError
from yasa_spark._core.failures import explain
from yasa_spark._core.times import SECOND, format_duration, format_time, wall_clock
from yasa_spark._storage import host_lock, runs
from yasa_spark._storage.locations import latest_commit
from yasa_spark._storage.runs import RunHistory, RunRow
from yasa_spark._storage.store import Store

_HEARTBEAT = 120 * SECOND
_EXPIRY = 600 * SECOND
_LOST_THE_RACE = ("Concurrent", "ProtocolChanged", "MetadataChanged", "ALREADY_EXISTS")


def refuse_if_held(store: Store, history: RunHistory) -> None:
    """Call with the host lock held: a `running` row that shared it is then known to be a dead run's."""
    for run in history.unfinished:
        if _has_heartbeat(run) and not _shares_our_lock(run):
            raise BusyError(
                f"run {run['run_number']} on {run['host']} is writing to {store.location}; it was last alive at"
                f" {format_time(run['heartbeat_ts'])} UTC. Wait for it. If it was killed, the output is free"
                f" {format_duration(_EXPIRY)} after that time, or at once with --take-over."
            )


def dead_runs(store: Store, history: RunHistory) -> list[RunRow]:
    """The unfinished runs that failed or were killed, newest first. It takes no lock, and so keeps no run out."""

    def is_alive(run: RunRow) -> bool:
        if not _has_heartbeat(run):
            return False
        is_gone = _shares_our_lock(run) and run["lock_scope"] is not None and host_lock.is_free(store)
        return not is_gone or runs.read_history(store) != history  # It may have finished a moment ago.

    return [run for run in history.unfinished if not is_alive(run)]


def record_refusal(store: Store, history: RunHistory, error: Exception) -> None:
    """Leave a row for a run that failed before it claimed the output, so that `yasa notify` can tell of it."""
    with suppress(Exception):  # What broke the run may break this write too.
        failed = {
            "outcome": runs.FAILED,
            "message": str(explain(error)),
            "finished_ts": wall_clock(),
            "is_rebuild": False,
        }
        claim(store, history, new_run(history, settings=history.newest and history.newest["settings"], **failed))


def new_run(history: RunHistory, **columns: object) -> RunRow:
    run_id, newest = uuid.uuid4().hex, history.newest
    return {
        "run_id": run_id,
        "run_number": newest["run_number"] + 1 if newest else 1,
        "output_id": newest["output_id"] if newest else run_id,
        "started_ts": wall_clock(),
        "heartbeat_ts": wall_clock(),
        "outcome": runs.RUNNING,
        "host": host_lock.host(),
        "lock_scope": host_lock.scope(),
        "release": __version__,
        **columns,
    }


def signature(run: RunRow) -> str:
    return f"yasa run {run['run_number']}, {run['run_id']}"


def claim(store: Store, history: RunHistory, run: RunRow) -> None:
    """Add the run's row, unless another run has just taken its number."""
    dead = [{**row, "outcome": runs.INTERRUPTED} for row in history.unfinished if row["outcome"] == runs.RUNNING]
    # Rival first runs do not share an output_id yet, so the runs table has a transaction name of its own.
    store.signature = signature(run)
    store.fence(runs.RUNS.name, run["run_number"], only=runs.RUNS)
    try:
        runs.write_runs(store, [run, *dead], is_new=not dead)
    except Exception as error:
        if any(sign in f"{type(error).__name__} {error}" for sign in _LOST_THE_RACE):
            raise host_lock.busy(store, "elsewhere") from None
        raise
    if not _is_recorded(store, run):
        raise host_lock.busy(store, "elsewhere")
    store.fence(run["output_id"], run["run_number"])


@contextmanager
def lease(store: Store, history: RunHistory, run: RunRow) -> Iterator[None]:
    """Hold the output while the body works, then record ``run`` as the body left it, or as failed."""
    claim(store, history, run)
    done, started = threading.Event(), dict(run)

    def beat() -> None:
        while not done.wait(_HEARTBEAT / SECOND):
            with suppress(Exception):  # A missed beat is made up for by the next.
                runs.write_runs(store, [{**started, "heartbeat_ts": wall_clock()}])

    def record(**columns: object) -> None:
        done.set()
        heart.join()
        run.update(columns, finished_ts=wall_clock(), heartbeat_ts=wall_clock())
        runs.write_runs(store, [run])

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    except BaseException as error:
        with suppress(Exception):  # What broke the run may break this write too; the next run then closes the row.
            record(outcome=runs.FAILED, message=str(explain(error)))
        raise
    record()
    if not _is_recorded(store, run):
        raise host_lock.busy(store, "that took over from this one")


def _is_recorded(store: Store, run: RunRow) -> bool:
    """Whether Delta took the row that was just written. Auto compaction, which is no rival, may have followed it."""
    return latest_commit(store.spark, store.sql_name(runs.RUNS)).userMetadata == store.signature or any(
        (row["run_id"], row["outcome"]) == (run["run_id"], run["outcome"]) for row in runs.newest_runs(store, 10)
    )


def _shares_our_lock(run: RunRow) -> bool:
    """Releases up to 0.2.0 name no scope."""
    return bool(run["host"] == host_lock.host() and run["lock_scope"] in (None, host_lock.scope()))


def _has_heartbeat(run: RunRow) -> bool:
    return bool(run["outcome"] == runs.RUNNING and wall_clock() - run["heartbeat_ts"] < _EXPIRY)
