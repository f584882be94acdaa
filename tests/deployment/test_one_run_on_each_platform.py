"""One short run in each way of deploying. `test_platforms.py` has the long cases."""

import pytest

from tests.deployment.tools import finish
from tests.support import assert_same, hot_bearing, results_at, results_without_spark, write_lake
from yasa_spark import Settings

pytestmark = pytest.mark.spark


@pytest.fixture
def short_lake(tmp_path):
    return write_lake(hot_bearing(), tmp_path / "lake.parquet")


def assert_has_the_alarm(out):
    found = results_at(out)
    assert list(found["alarms"].top_sensor) == ["bearing"]
    assert_same(found, results_without_spark(hot_bearing(), Settings()))


def test_the_installed_wheel_runs_outside_the_checkout(installed, wheel, short_lake, tmp_path):
    finish(installed(wheel)("run", short_lake, "--out", "out"))
    assert_has_the_alarm(tmp_path / "empty/out")


def test_a_standalone_cluster_gets_the_code_from_py_files(start, standalone, short_lake, tmp_path):
    command, _ = standalone(1)
    finish(start(*command, short_lake, "--out", tmp_path / "out", PYTHONPATH=""))
    assert_has_the_alarm(tmp_path / "out")


def test_spark_connect_runs_into_a_catalog(start, remote, short_lake, tmp_path):
    finish(start("yasa", "run", short_lake, "--schema", "spark_catalog.watched", SPARK_REMOTE=remote))
    assert_has_the_alarm(tmp_path / "warehouse/watched.db")
