"""Find out without Spark that a local output is up to date, and record the run that says so.

A run that ends with nothing to warn of leaves a note with a digest of all that it depended on. While the digest stays
the same, the next run would do nothing. Whatever is in doubt here is left to Spark.
"""

import hashlib
import json
import logging
import os
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from operator import itemgetter
from pathlib import Path

import pyarrow as pa

from yasa_spark import __version__
from yasa_spark._core.periods import Periods
from yasa_spark._core.results import REPLAYED_TABLES
from yasa_spark._core.settings import Settings
from yasa_spark._core.times import wall_clock
from yasa_spark._detector import version
from yasa_spark._storage import lease, runs
from yasa_spark._storage.amendments import SETTING_CHANGES, TAGS
from yasa_spark._storage.host_lock import host_lock
from yasa_spark._storage.local_tables import read_local_rows
from yasa_spark._storage.notifications import NOTIFICATIONS
from yasa_spark._storage.private import BLOCKS, STATE
from yasa_spark._storage.runs import RUNS, RunHistory, RunRow
from yasa_spark._storage.store import first_transaction

# Delta passes over a name that starts with an underscore, and so does VACUUM.
_NOTE = Path(RUNS.name, "_up_to_date.json")
_WRITTEN_BY_RUNS = {table.name for table in (BLOCKS, STATE, TAGS, SETTING_CHANGES, *REPLAYED_TABLES)}
_OF_NO_CONSEQUENCE = {RUNS.name, NOTIFICATIONS.name}
_REPEATED = (*runs.STANDING, "settings", "inputs", "input_version", "until_ts", "detector_version")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Premises:
    """What a run into ``folder`` starts from. The ``digest`` is taken first, so a change during the run counts."""

    folder: Path
    digest: str

    @classmethod
    def of(
        cls, folder: Path, inputs: Sequence[str], settings: Settings, periods: Periods, until: int | None
    ) -> "Premises | None":
        """None unless every input is a file or a folder on this machine."""
        named = [*inputs, *filter(None, [settings.ingest.tag_map])]
        try:
            files = [_stamps(Path(name).expanduser().absolute()) for name in named]
            others = set(os.listdir(folder) if folder.exists() else ()) - _WRITTEN_BY_RUNS - _OF_NO_CONSEQUENCE
            tables = _logs(folder, others)
        except (OSError, ValueError):
            return None
        given = __version__, version.DETECTOR_VERSION, str(folder), asdict(settings), sorted(periods.items()), until
        return cls(folder, _digest(given, files, tables))

    @property
    def location(self) -> str:
        return str(self.folder)

    def record_if_unchanged(self) -> RunRow | None:
        """The row of a run that finds nothing new, or None if Spark has to look."""
        started = wall_clock()
        try:
            noted = json.loads((self.folder / _NOTE).read_text())
            with host_lock(self):
                return self._record_after(noted["run_id"], started) if noted["digest"] == self._with_results() else None
        except Exception as error:
            _log.debug(f"the run is left to Spark: {type(error).__name__}: {error}")
            return None

    def note(self, run: RunRow) -> None:
        with suppress(OSError):
            (self.folder / _NOTE).write_text(json.dumps({"run_id": run["run_id"], "digest": self._with_results()}))

    def _with_results(self) -> str:
        return _digest(self.digest, _logs(self.folder, _WRITTEN_BY_RUNS))

    def _record_after(self, run_id: str, started: int) -> RunRow | None:
        from deltalake import CommitProperties, DeltaTable, PostCommitHookProperties, Transaction, write_deltalake

        # Opened before the rows are read, so that the commit fails if another run has come since.
        table = DeltaTable(self.folder.joinpath(RUNS.name).as_uri())
        last = max(read_local_rows(self.folder, RUNS) or (), key=itemgetter("run_number"), default=None)
        if last is None or last["run_id"] != run_id:
            return None
        counts = {f"n_{name}": 0 for name in ("machines", "readings", *runs.COUNTED)}
        row = lease.new_run(RunHistory(last), **counts, **{name: last[name] for name in _REPEATED})
        row.update(outcome=runs.UNCHANGED, is_rebuild=False, started_ts=started, finished_ts=row["heartbeat_ts"])
        commit = CommitProperties(
            custom_metadata={"userMetadata": lease.signature(row)},
            app_transactions=[Transaction(*first_transaction(RUNS.name, row["run_number"]))],
            max_commit_retries=0,
        )
        write_deltalake(
            table,
            pa.Table.from_pylist([row], RUNS.arrow),
            mode="append",
            commit_properties=commit,
            post_commithook_properties=PostCommitHookProperties(cleanup_expired_logs=False),
        )
        self.note(row)
        return row


def unless_idle(run: Callable[[], RunRow], premises: Premises | None, is_forced: bool) -> RunRow:
    """Call ``run``, unless it is known that it would find nothing new."""
    if premises and not is_forced and (row := premises.record_if_unchanged()):
        return row
    with _warnings() as warnings:
        row = run()
    if premises and not warnings and not row["n_failures"]:
        premises.note(row)
    return row


@contextmanager
def _warnings() -> Iterator[list[logging.LogRecord]]:
    """Collects the package's warnings. A run that is spared would not repeat them."""
    given: list[logging.LogRecord] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            given.append(record)

    log, collector = logging.getLogger("yasa_spark"), Collector(logging.WARNING)
    log.addHandler(collector)
    try:
        yield given
    finally:
        log.removeHandler(collector)


def _logs(folder: Path, tables: Iterable[str]) -> list[object]:
    logs = (folder / name / "_delta_log" for name in sorted(tables))
    return [_stamps(log) for log in logs if log.is_dir()]


def _stamps(path: Path) -> list[object]:
    """The name, size and times of all that is at or under a path. A Delta table changes only through its log."""
    status = path.stat()
    names = sorted(os.listdir(path)) if stat.S_ISDIR(status.st_mode) else []
    if "_delta_log" in names:
        return _stamps(path / "_delta_log")
    below = (_stamps(path / name) for name in names)
    return [str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns, *below]


def _digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode(errors="backslashreplace")).hexdigest()
