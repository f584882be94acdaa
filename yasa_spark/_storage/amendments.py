"""The tables of what was in force when: each sensor's tag facts, and the settings that were changed on the way."""

import pyarrow as pa

from yasa_spark._core.schema import KEY_COLUMNS, MACHINE_COLUMNS, TIMESTAMP, Column, Table
from yasa_spark._core.tags import FACT_COLUMNS

TAGS = Table(
    "tag_history",
    "What tag maps and exports have said of each sensor, with a new row for each change made with --from-now",
    (
        *KEY_COLUMNS,
        Column("valid_from", TIMESTAMP, "In the time of the readings. A sensor's first row holds from its start."),
        Column("valid_to", TIMESTAMP, "Null for the row that is in force now"),
        *FACT_COLUMNS,
        Column("renamed_from", pa.list_(pa.string()), "The tags to which the map gives this sensor's name"),
        Column("is_mapped", pa.bool_(), "True if a run's map said more than the sensors table; it stays without one"),
    ),
)

SETTING_CHANGES = Table(
    "setting_changes",
    "Changes of the settings that were accepted with --from-now",
    (
        *MACHINE_COLUMNS,
        Column("valid_from", TIMESTAMP, "How far the machine was scored; the change acts on the readings from here"),
        Column("run_number", pa.int64(), "The run that made it, whose row has the new settings"),
        Column("changes", pa.string(), "What was changed, in words"),
        Column("earlier_settings", pa.string(), "The settings that held until then, as JSON"),
    ),
)
