"""The feedback table: a log of verdicts, which people add to at any time and without holding the output."""

from collections.abc import Sequence

import pyarrow as pa

from yasa_spark._core.schema import MACHINE_COLUMNS, TIMESTAMP, Column, Table
from yasa_spark._core.verdicts import FeedbackRow
from yasa_spark._storage import locations
from yasa_spark._storage.rows import collect_rows, frame_of, retrying
from yasa_spark._storage.store import Store

FEEDBACK = Table(
    "feedback",
    "Verdicts on alarms, and maintenance; a later row on the same alarm or work replaces the earlier",
    (
        *MACHINE_COLUMNS,
        Column("alarm_id", pa.string(), "The alarm; null for maintenance"),
        Column("verdict", pa.string(), "real, false, seen, shelved, maintenance or withdrawn"),
        Column("start_ts", TIMESTAMP, "Start of the alarm, of a real one's fault, or of the work"),
        Column("end_ts", TIMESTAMP, "Its end, or a shelf's; null for an alarm that was up, or work of no known length"),
        Column("note", pa.string(), "Free text"),
        Column("given_ts", TIMESTAMP, "When the verdict was given"),
        Column("effective_ts", TIMESTAMP, "It acts on the readings from here: how far the machine was scored by then"),
        Column(
            "sensors", pa.list_(pa.string()), "The sensors that led the alarm, or those of the part that was maintained"
        ),
        Column("given_by", pa.string(), "Who gave it: a user of the command, or a name from yasa serve"),
    ),
)


def read_feedback(store: Store) -> list[FeedbackRow]:
    return collect_rows(store.read(FEEDBACK), FEEDBACK) if store.wrote(FEEDBACK) else []


def add_feedback(store: Store, rows: Sequence[FeedbackRow]) -> None:
    """A blind append, which no other write conflicts with once the table is there."""
    retrying(lambda: store.append(FEEDBACK, frame_of(store, rows, FEEDBACK)))


def replace_feedback(store: Store, pairs: Sequence[tuple[FeedbackRow, FeedbackRow]]) -> None:
    """Put the second row of each pair in place of the first, whatever else has been added meanwhile."""
    store.migrate(FEEDBACK)
    old = tuple(Column(f"old_{column.name}", column.type, "") for column in FEEDBACK.columns)
    rows = {repr(before): after | {f"old_{name}": it for name, it in before.items()} for before, after in pairs}
    same = " AND ".join(f"t.{name} <=> s.old_{name}" for name in FEEDBACK.names)
    changes = ", ".join(f"{name} = s.{name}" for name in FEEDBACK.names)
    with locations.as_view(frame_of(store, list(rows.values()), Table("", "", FEEDBACK.columns + old))) as view:
        merge = f"MERGE INTO {store.sql_name(FEEDBACK)} t USING {view} s ON {same} WHEN MATCHED THEN UPDATE SET"
        retrying(lambda: store.spark.sql(f"{merge} {changes}"))
