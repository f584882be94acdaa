"""Which blocks each kind of lake reports as changed."""

import pytest

from tests.support import day, micros, small_fleet, write_lake
from yasa_spark import Settings
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._pipeline.sources.inputs import open_lakes, open_readings
from yasa_spark._pipeline.sources.ranges import EVERYTHING, FAR, merged
from yasa_spark._storage.store import Store

GRID = Grid.of(Settings())


def block(number):
    return micros(day(number)) // GRID.block


def readings_of(number):
    return small_fleet()[small_fleet().ts.between(day(number), day(number + 1), "left")]


@pytest.fixture
def look(spark, tmp_path):
    snapshot = {}

    def changes():
        (lake,) = open_lakes(Store(spark, str(tmp_path / "out")), [str(tmp_path / "lake [1]")], Settings())
        ranges, snapshot["last"] = lake.changes(snapshot.get("last"), GRID, block(9))
        changes.rows = [scan.frame for scan in lake.scans(ranges, snapshot["last"])]
        changes.why_whole.append(lake.why_whole)
        return ranges

    changes.why_whole = []
    return changes


def test_many_ranges_are_merged_across_their_smallest_gaps():
    assert merged([(5, 7), (1, 3), (3, 4), (9, 9)]) == [(1, 4), (5, 7)]
    few = merged([*((2 * n, 2 * n + 1) for n in range(100)), (1000, 1001)])
    assert len(few) == 32 and few[-1] == (1000, 1001) and few[-2][1] == 199


def test_a_parquet_lake_reads_only_new_and_affected_files(look, tmp_path):
    for number in (1, 2, 3):
        write_lake(readings_of(number), tmp_path / f"lake [1]/day={number}/a b%.parquet")
    assert look() == EVERYTHING
    assert look() == []
    write_lake(readings_of(4), tmp_path / "lake [1]/day=4/new.parquet")
    (tmp_path / "lake [1]/day=1/a b%.parquet").unlink()
    assert look() == [(block(1), block(2)), (block(4), block(5))]
    assert sum(frame.count() for frame in look.rows) == len(readings_of(4))


def test_keys_in_folder_names_stay_text(spark, tmp_path):
    write_lake(readings_of(1).drop(columns="machine"), tmp_path / "lake/machine=007/a.parquet")
    readings = open_readings(Store(spark, str(tmp_path / "out")), [str(tmp_path / "lake")], Settings())
    assert readings.first().machine == "007"


@pytest.mark.parametrize("feed", [True, False])
def test_a_delta_lake_reports_appends_and_deletions(spark, look, tmp_path, feed):
    path = str(tmp_path / "lake [1]")

    def append(number):
        writer = spark.createDataFrame(readings_of(number)).coalesce(1).write.format("delta").mode("append")
        writer.options(**{"delta.enableChangeDataFeed": feed, "delta.enableDeletionVectors": True}).save(path)

    append(1)
    append(8)
    assert look() == EVERYTHING
    append(9)
    assert look() == [(block(9), block(10) if feed else FAR)]
    spark.sql(f"DELETE FROM delta.`{path}` WHERE ts < timestamp_micros({micros(day(1.1))})")
    assert look() == ([(block(1), block(2))] if feed else EVERYTHING)
    assert look() == []
    assert feed or "deletion vectors" in look.why_whole[-2]


def test_files_that_a_compaction_wrote_are_no_change_and_hide_none(spark, look, tmp_path):
    path = str(tmp_path / "lake [1]")

    def append(number):
        spark.createDataFrame(readings_of(number)).coalesce(1).write.format("delta").mode("append").save(path)

    append(1)
    append(7)
    look()
    for first, second, since in ((9, 10, 9), (8, 11, 8)):
        append(first)
        spark.sql(f"OPTIMIZE delta.`{path}`")
        append(second)
        assert look() == [(block(since), FAR)]
    spark.sql(f"OPTIMIZE delta.`{path}`")
    assert look() == []
    append(0)
    assert look() == EVERYTHING and "no change feed" in look.why_whole[-1]
