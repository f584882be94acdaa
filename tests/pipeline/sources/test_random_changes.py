"""Whatever happens to a lake, following its changes gives what reading it afresh gives."""

import pytest

from tests.pipeline.sources.lakes import Follower, RandomDelta, RandomParquet, steps_of
from tests.support import assert_same, results_at, results_without_spark
from yasa_spark import Settings
from yasa_spark._pipeline.run import run_job
from yasa_spark._storage.store import Store

FEATURES = [(False, True), (True, True), (False, False), (True, False)]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def follow(spark, lake, looks):
    follower = Follower(spark, lake.path.parent, lake.path)
    assert follower.steps() == steps_of(lake.truth())
    for _ in range(looks):
        for _ in range(lake.pick([1, 1, 2])):
            lake.change()
        assert follower.steps() == steps_of(lake.truth()), lake.done
        lake.done.append("look")


@pytest.mark.parametrize(("seed", "looks"), [(0, 5), *(slow(seed, 12) for seed in (1, 2, 3))])
def test_the_blocks_follow_a_parquet_lake(spark, tmp_path, route, seed, looks):
    follow(spark, RandomParquet(tmp_path / "lake", seed), looks)


@pytest.mark.parametrize(("seed", "looks"), [(0, 3), slow(1, 3), *(slow(seed, 12) for seed in range(2, 6))])
def test_the_blocks_follow_a_delta_lake(spark, tmp_path, seed, looks):
    follow(spark, RandomDelta(tmp_path / "lake", seed, spark, *FEATURES[seed % 4]), looks)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [10, 12, 13])
def test_the_results_follow_a_lake(spark, tmp_path, seed):
    path, store = tmp_path / "lake", Store(spark, str(tmp_path / "out"))
    lake = RandomDelta(path, seed, spark, *FEATURES[seed % 4]) if seed > 10 else RandomParquet(path, seed)
    for changes in (0, 1, 2, 2):
        for _ in range(changes):
            lake.change()
        run_job(store, [str(path)], Settings())
        assert_same(results_at(store.location), results_without_spark(lake.truth(), Settings()))
