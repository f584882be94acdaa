"""The notifications table: what each destination has been told."""

import pyarrow as pa

from yasa_spark._core.schema import MACHINE_COLUMNS, TIMESTAMP, Column, Table

NOTIFICATIONS = Table(
    "notifications",
    "What yasa notify has sent, or passed over as history",
    (
        Column("destination", pa.string(), "The service's name and a digest of its URL; never the URL"),
        *MACHINE_COLUMNS,
        Column(
            "event",
            pa.string(),
            "What was told, such as raised, cleared or run_failed, or seen: how far a machine was looked at",
        ),
        Column("alarm_id", pa.string(), "The alarm that the event is about"),
        Column("event_ts", TIMESTAMP, "When it happened, in the time of the readings"),
        Column("sent_ts", TIMESTAMP, "When the row was recorded"),
    ),
)
