"""What an engineer knows of a tag: the cells of a tag map that shape how its sensor is judged and shown."""

from typing import NamedTuple

import pyarrow as pa

from yasa_spark._core.schema import Column

SIDES = ("high", "low", "both", "none")
KINDS = ("measurement", "context", "counter", "angle", "switch")


class TagFacts(NamedTuple):
    """None leaves a matter to the detector. The fields are named and ordered as FACT_COLUMNS."""

    unit: str | None = None
    weight: float | None = None
    is_context: bool | None = None
    limit_value: float | None = None
    harmful: str | None = None
    alarm_above: float | None = None
    alarm_below: float | None = None
    min_change: float | None = None
    part: str | None = None
    kind: str | None = None

    @property
    def is_cause(self) -> bool:
        return bool(self.is_context) or self.kind == "context"


NO_FACTS = TagFacts()

FACT_COLUMNS = (
    Column("unit", pa.string(), "Unit of measure, from the tag map or else the export"),
    Column("weight", pa.float64(), "Weight in the machine's alarm, from the tag map"),
    Column("is_context", pa.bool_(), "True if the tag map marks it as a cause, such as load or weather"),
    Column("limit_value", pa.float64(), "The value that a trend must not reach, from the tag map"),
    Column("harmful", pa.string(), "The side that the tag map calls harmful: high, low, both or none"),
    Column("alarm_above", pa.float64(), "A higher reading raises a limit alarm"),
    Column("alarm_below", pa.float64(), "A lower reading raises a limit alarm while the machine runs"),
    Column("min_change", pa.float64(), "A smaller change, in the sensor's unit, raises no alarm"),
    Column("part", pa.string(), "The part of the machine that it measures"),
    Column("kind", pa.string(), "What the tag map calls it: measurement, context, counter, angle or switch"),
)
