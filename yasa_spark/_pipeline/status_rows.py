"""How an output stands: its last runs, how far each machine is scored, and the sensors that failed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import itemgetter
from typing import Any

from yasa_spark._core.schema import KEY, MACHINE_KEY
from yasa_spark._core.times import SECOND, as_datetime
from yasa_spark._storage.private import FAILURE, PROGRESS
from yasa_spark._storage.runs import RunRow

MOST_FAILURES = 200


@dataclass(frozen=True)
class OutputStatus:
    runs: list[dict[str, Any]]
    machines: list[dict[str, Any]]
    failures: list[dict[str, Any]]


def summarise(runs: Sequence[RunRow], finished: int, saved: Sequence[dict[str, Any]]) -> OutputStatus:
    """From the runs to show, the number of the last one that finished, and the state table's rows of progress."""
    machines = sorted((row for row in saved if row["kind"] == PROGRESS), key=itemgetter(*MACHINE_KEY))
    failures = sorted((row for row in saved if row["kind"] == FAILURE), key=itemgetter(*KEY))[:MOST_FAILURES]
    return OutputStatus(
        [_run(row) for row in runs], [_machine(row, finished) for row in machines], [_failure(row) for row in failures]
    )


def _run(row: RunRow) -> dict[str, Any]:
    return {
        "run": row["run_number"],
        "started_ts": _instant(row["started_ts"]),
        "seconds": None if row["finished_ts"] is None else row["finished_ts"] // SECOND - row["started_ts"] // SECOND,
        "outcome": row["outcome"],
        "scored_to_ts": _instant(row["scored_to_ts"]),
        **{name: row[f"n_{name}"] for name in ("machines", "readings", "flags", "alarms")},
        "message": row["message"],
    }


def _machine(row: dict[str, Any], finished: int) -> dict[str, Any]:
    return {
        **{name: row[name] for name in MACHINE_KEY},
        "scored_to_ts": _instant(row["time"]),
        "run": row["run"],
        "note": "that run has not finished; the tables may lag" if row["run"] > finished else None,
    }


def _failure(row: dict[str, Any]) -> dict[str, Any]:
    reason = bytes(row["data"]).decode(errors="replace").partition("\n")[0]
    return {**{name: row[name] for name in KEY}, "since_ts": _instant(row["time"]), "reason": reason}


def _instant(micros: int | None) -> datetime | None:
    return None if micros is None else as_datetime(micros)
