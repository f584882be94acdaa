"""Hand the portions of every source to a function that runs in Spark's tasks."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._ingest.formats.cells import TypedCells
from yasa_spark._ingest.formats.decoding import CHUNK_CHARACTERS
from yasa_spark._ingest.layout.portions import Portion, open_portions, text_piece
from yasa_spark._ingest.spark.large import decode_lines, read_lines, read_typed
from yasa_spark._ingest.spark.runs import equal_runs
from yasa_spark._ingest.spark.sources import Source, read_files
from yasa_spark._storage.sql import identifier

Batches = Iterator[pa.RecordBatch]
# Takes a file's name and those of its portions that this task reads.
Work = Callable[[str, Iterator[Portion]], Iterator[pa.Table]]
Opener = Callable[[Batches], Iterator[tuple[str, Iterator[Portion]]]]

_BATCH_ROWS = 100_000


def map_pieces(
    spark: SparkSession, sources: Sequence[Source], settings: IngestSettings, work: Work, schema: str
) -> DataFrame:
    """What ``work`` makes of all the sources, in one query."""
    scans: list[tuple[DataFrame, Opener]] = []
    if whole := {source.spark_name: source for source in sources if source.how == "whole"}:
        files = read_files(spark, "binaryFile", [source.file for source in whole.values()])
        scans.append((files.select("_metadata.file_path", "content"), partial(_whole_files, whole, settings)))
    for encoding in sorted({source.encoding for source in sources if source.how == "lines"}):
        split = {
            source.spark_name: source for source in sources if (source.how, source.encoding) == ("lines", encoding)
        }
        lines = read_lines(spark, [source.file for source in split.values()], encoding)
        scans.append((lines, partial(_split_files, split, settings)))
    scans += [
        (_typed_rows(spark, source), partial(_typed, source))
        for source in sources
        if source.how in ("parquet", "delta")
    ]
    return reduce(lambda a, b: a.union(b), (rows.mapInArrow(_task(opener, work), schema) for rows, opener in scans))


def _task(opener: Opener, work: Work) -> Callable[[Batches], Batches]:
    def run(batches: Batches) -> Batches:
        for file, portions in opener(batches):
            for table in work(file, portions):
                yield from table.to_batches(_BATCH_ROWS) if table.num_rows else ()

    return run


def _whole_files(
    sources: dict[str, Source], settings: IngestSettings, batches: Batches
) -> Iterator[tuple[str, Iterator[Portion]]]:
    for batch in batches:
        for name, content in zip(*batch.columns, strict=True):
            yield sources[name.as_py()].file, open_portions(content.as_py(), settings)


def _split_files(
    sources: dict[str, Source], settings: IngestSettings, batches: Batches
) -> Iterator[tuple[str, Iterator[Portion]]]:
    for (name, position), runs in equal_runs(batches, 2):
        source = sources[name]
        yield source.file, iter([text_piece(_texts(runs, source.encoding), settings, source.layout, position)])


def _texts(batches: Batches, encoding: str) -> Iterator[str]:
    """Runs of lines of about the same size, however Spark batches them."""
    lines: list[bytes] = []
    size = 0
    for batch in batches:
        for line in batch["line"].to_pylist():
            lines.append(line)
            size += len(line) + 1
            if size >= CHUNK_CHARACTERS:
                yield decode_lines(lines, encoding)
                lines, size = [], 0
    if lines:
        yield decode_lines(lines, encoding)


def _typed_rows(spark: SparkSession, source: Source) -> DataFrame:
    """The split's position and the row's number, then the columns under names that need no quoting."""
    rows = read_typed(spark, source)
    place = [F.lit(0).cast("long"), F.lit(0).cast("long")]
    if source.how == "parquet":
        place = [F.col("_metadata.file_block_start"), F.col("_metadata.row_index") + 1]
    columns = [*place, *(F.col(identifier(name)) for name in rows.columns)]
    return rows.select(*(column.alias(f"c{number}") for number, column in enumerate(columns)))


def _typed(source: Source, batches: Batches) -> Iterator[tuple[str, Iterator[Portion]]]:
    names = source.layout.names if source.layout else ()
    for (position,), runs in equal_runs(batches, 1):
        chunks = (TypedCells.of(names, batch.columns[2 : 2 + len(names)], batch[1].to_numpy()) for batch in runs)
        yield source.file, iter([Portion(chunks, position=position, layout=source.layout)])
