"""How an output stands: its last runs, how far each machine is scored and how much was judged, and what failed."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import itemgetter
from typing import Any

from yasa_spark._core import coverage
from yasa_spark._core.parts import Failure
from yasa_spark._core.schema import KEY, MACHINE_KEY
from yasa_spark._core.times import SECOND, as_datetime
from yasa_spark._storage.private import COVERAGE, FAILURE, PROGRESS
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
    failures = sorted((row for row in saved if row["kind"] == FAILURE), key=_place)[:MOST_FAILURES]
    notes = (json.loads(zlib.decompress(row["data"])) for row in saved if row["kind"] == COVERAGE)
    judged = {(each["platform"], each["machine"]): each for note in notes for each in note}
    return OutputStatus(
        [_run(row) for row in runs],
        [_machine(row, finished, judged.get((row["platform"], row["machine"]))) for row in machines],
        [_failure(row) for row in failures],
    )


def _place(row: dict[str, Any]) -> tuple[str, str, str, bytes]:
    return row["platform"], row["machine"], row["sensor"] or "", bytes(row["data"])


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


def _machine(row: dict[str, Any], finished: int, judged: dict[str, Any] | None) -> dict[str, Any]:
    """Releases up to 0.2.0, and a run that has not finished, have not noted how much was ``judged``."""
    return {
        **{name: row[name] for name in MACHINE_KEY},
        "scored_to_ts": _instant(row["time"]),
        "last_good_ts": judged and _instant(judged["last_good_ts"]),
        "run": row["run"],
        "judged": judged and coverage.percent(judged["watched_share"]),
        "not_judged": judged and coverage.the_rest(judged["unwatched"], judged["reason"]),
        "note": _note(row["run"] <= finished, bool(judged and judged.get("is_young"))),
    }


def _note(is_finished: bool, is_young: bool) -> str | None:
    if not is_finished:
        return "that run has not finished; the tables may lag"
    return f"young: {coverage.YOUNG}" if is_young else None


def _failure(row: dict[str, Any]) -> dict[str, Any]:
    failure = Failure.from_bytes(row["data"], row["time"])
    return {
        **{name: row[name] for name in KEY},
        "part": failure.part,
        "since_ts": _instant(failure.since),
        "reason": failure.reason,
    }


def _instant(micros: int | None) -> datetime | None:
    return None if micros is None else as_datetime(micros)
