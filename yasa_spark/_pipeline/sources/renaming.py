"""Give a lake's tags the names that a tag map has for them, as they are read."""

from collections import defaultdict
from collections.abc import Sequence

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._ingest.lists.tag_map import Tag

_FIELDS = ("tag", "platform", "machine", "sensor")
_FITS = "r.platform IN ('', platform) AND r.machine IN ('', machine)"
# A row in the tag's own letter case comes before the others, as in `TagMap.row_of`.
_NEW_NAME = f"""coalesce(nullif(coalesce(
  try_element_at(filter(rows, r -> {_FITS} AND r.tag = sensor), 1), try_element_at(filter(rows, r -> {_FITS}), 1)
).sensor, ''), sensor)"""


def renamed(readings: DataFrame, rows: Sequence[Tag]) -> DataFrame:
    if not rows:
        return readings
    by_tag = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.narrowness, reverse=True):
        by_tag[row.tag.lower()].append({name: getattr(row, name) for name in _FIELDS})
    lookup = readings.sparkSession.createDataFrame(pa.table({"lower_tag": list(by_tag), "rows": list(by_tag.values())}))
    joined = readings.join(F.broadcast(lookup), F.lower(F.trim("sensor")) == F.col("lower_tag"), "left")
    return joined.withColumn("sensor", F.expr(_NEW_NAME)).select(readings.columns)
