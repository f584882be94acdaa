"""The Spark session of the notebooks."""

import os
import sys

from pyspark.sql import SparkSession


def get_spark() -> SparkSession:
    """The session that the platform provides, or else a local one with Delta."""
    if active := SparkSession.getActiveSession():
        return active
    from delta import configure_spark_with_delta_pip

    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    settings = {
        "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.shuffle.partitions": "8",
        "spark.sql.execution.arrow.pyspark.enabled": "true",
        "spark.databricks.delta.snapshotPartitions": "1",
        "spark.driver.memory": "4g",
        "spark.log.level": "ERROR",
    }
    return configure_spark_with_delta_pip(SparkSession.builder.config(map=settings)).getOrCreate()
