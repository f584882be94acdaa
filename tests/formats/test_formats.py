"""Outputs of earlier releases must open whole, and a run must carry on from them.

Each archive is an output of its format version, scored to day 4 of `lake.parquet` beside it. Never regenerate one.
"""

import shutil
from pathlib import Path

import pytest

from tests.support import day, read_table
from yasa_spark import Settings
from yasa_spark._job.run import run_job
from yasa_spark._stages.results import RESULT_TABLES
from yasa_spark._tables.store import FORMAT_VERSION, Store


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_run_carries_on_from_an_output_of_each_format(spark, tmp_path, version):
    shutil.unpack_archive(Path(__file__).with_name(f"format-{version}.zip"), tmp_path)
    store = Store(spark, str(tmp_path / "out"))
    before = read_table(store.location, "flags").to_pandas().sort_values(["sensor", "start_ts"], ignore_index=True)

    run = run_job(store, [str(tmp_path / "lake.parquet")], Settings())

    assert (run["outcome"], run["is_rebuild"], run["n_flags"]) == ("complete", False, 2 * 24)
    assert all(set(table.names) <= set(store.read(table).columns) for table in RESULT_TABLES)
    after = read_table(store.location, "flags").to_pandas().sort_values(["sensor", "start_ts"])
    assert after[after.start_ts < day(4)][before.columns].reset_index(drop=True).equals(before)
    assert set(after[after.start_ts >= day(4)].status) == {"scored"}
