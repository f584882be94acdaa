"""Read a tag map wherever it is: a file on the driver or at a URI, or a Delta table."""

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._ingest.lists.tag_map import TagMap
from yasa_spark._ingest.lists.tag_map_file import parse_tag_map, read_local_tag_map
from yasa_spark._storage import locations


def read_tag_map(spark: SparkSession, settings: IngestSettings) -> TagMap | None:
    """None if the settings name no map."""
    path, local = settings.tag_map, read_local_tag_map(settings)
    if path is None or local is not None:
        return local
    if "${" in path:
        raise InputError(f"the tag map {path!r} holds '${{', which Spark would expand. Rename it.")
    names = [locations.delta_name(locations.absolute(path)), locations.dotted(locations.name_parts(path)[:3])]
    for name in filter(None, names):
        if locations.table_properties(spark, name) is not None:
            return parse_tag_map(_as_parquet(spark.sql(f"SELECT * FROM {name}")), path)
    if not locations.is_uri(path):
        raise InputError(f"tag map {path} is neither a file nor a table. Check the name.")
    return parse_tag_map(_at_uri(spark, path), path, settings.encoding)


def _as_parquet(rows: DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(rows.toArrow(), sink)
    return bytes(sink.getvalue())


def _at_uri(spark: SparkSession, path: str) -> bytes:
    try:
        rows = spark.read.format("binaryFile").load(locations.unglobbed(path)).select("content").head(1)
    except AnalysisException:
        raise InputError(f"tag map {path} cannot be read: no such file. Check the path.") from None
    return bytes(rows[0][0]) if rows else b""
