import os
import sys

import pyarrow as pa
import pytest

from yasa_spark._core.failures import explain
from yasa_spark._pipeline.stages.workers import map_batches


def test_a_worker_has_one_thread_for_arithmetic_and_its_imports_frozen(spark):
    def look(batches):
        import gc

        import sklearn.svm  # noqa: F401
        from threadpoolctl import threadpool_info

        for _ in batches:
            threads = [pa.cpu_count(), *(pool["num_threads"] for pool in threadpool_info())]
            yield pa.record_batch({"threads": [threads], "frozen": [gc.get_freeze_count()]})

    (seen,) = map_batches(spark.range(0, 1, 1, 1), look, schema="threads array<long>, frozen long").collect()
    assert len(seen.threads) > 1 and set(seen.threads) == {1}
    assert seen.frozen > 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep Spark's own daemon")
def test_a_local_worker_starts_with_the_detector_and_the_installed_pyspark(spark):
    def look(batches):
        import pyspark

        for _ in batches:
            yield pa.record_batch({"main": [sys.modules["__main__"].__file__], "pyspark": [pyspark.__file__]})

    (seen,) = spark.range(0, 1, 1, 1).mapInArrow(look, "main string, pyspark string").collect()
    assert seen.main.endswith("worker_daemon.py") and ".zip" not in seen.pyspark


def test_a_worker_that_dies_gets_advice_on_memory(spark):
    with pytest.raises(Exception, match="Python worker") as raised:
        spark.range(0, 1, 1, 1).mapInArrow(lambda batches: os._exit(1), "id long").collect()
    assert "may have run out of memory" in str(explain(raised.value))
