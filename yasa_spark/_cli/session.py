"""Find the Spark session that the platform provides, or start a local one."""

import logging
import os
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from yasa_spark._cli.toolchain import INSTALL_SPARK, delta_on_the_class_path, require_java
from yasa_spark._core.errors import InputError, YasaError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Verifying the bytecode of Spark's own classes would take a tenth of a short job.
_JVM_OPTIONS = "-Xverify:none -XX:+UseParallelGC -Xms1g -XX:MetaspaceSize=256m -XX:ReservedCodeCacheSize=384m"
# Ten times the usual counts: the optimising compiler then gets to the loops over rows, and leaves the planner alone.
_HOT_CODE_ONLY = (
    "-XX:Tier4InvocationThreshold=50000 -XX:Tier4MinInvocationThreshold=6000"
    " -XX:Tier4CompileThreshold=150000 -XX:Tier4BackEdgeThreshold=400000"
)
_DELTA = {
    "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
}
# The environment variables of a platform that has a session ready, and that of spark-submit.
_PROVIDED, _SUBMITTED = frozenset({"DATABRICKS_RUNTIME_VERSION", "SPARK_REMOTE"}), "PYSPARK_GATEWAY_PORT"
_PYTHON_FILES = "spark.submit.pyFiles"


def is_local() -> bool:
    """Whether no platform provides the session, so that paths are this machine's."""
    return not {*_PROVIDED, _SUBMITTED} & os.environ.keys()


def forget_submitted_jars() -> None:
    """spark-submit makes a Python library of every jar of ``--packages``, though none has Python that a job uses.

    Importing SciPy then lists all their files. For the connector to S3, that takes a process 14 s or more and 300 MB.
    """
    if _SUBMITTED in os.environ and not _PROVIDED & os.environ.keys():
        sys.path[:] = _without_jars(sys.path)


def _without_jars(paths: Iterable[str]) -> list[str]:
    return [path for path in paths if not path.endswith(".jar")]


def starts_afresh() -> bool:
    """Whether `spark_session` would start a session that serves this command alone."""
    if not is_local() or find_spec("pyspark") is None:
        return False
    from pyspark.sql import SparkSession

    return SparkSession.getActiveSession() is None


@contextmanager
def spark_session(verbose: bool = False, heavy: bool = False, catalog: bool = False) -> Iterator["SparkSession"]:
    """The active session if there is one; otherwise a new one, which is stopped afterwards."""
    if find_spec("pyspark") is None:
        raise InputError(f"pyspark is not installed. {INSTALL_SPARK}")
    from pyspark.sql import SparkSession

    if not verbose:
        _silence_python_side()
    if _PROVIDED & os.environ.keys():
        yield SparkSession.builder.getOrCreate()
    elif active := SparkSession.getActiveSession():
        yield active
    else:
        spark = local_session(verbose, heavy, catalog) if is_local() else _submitted_session(verbose)
        try:
            yield spark
        finally:
            spark.stop()


def local_session(verbose: bool = False, heavy: bool = False, catalog: bool = False) -> "SparkSession":
    """A session on this machine's cores that listens on loopback only.

    The JVM's optimising compiler is used only for ``heavy`` work: in a short job it costs more than it saves.
    With ``catalog``, named tables outlive the session, in Spark's own metastore in the working folder.
    """
    from pyspark.sql import SparkSession

    require_java()
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    # Workers would otherwise start whichever Python is on PATH.
    os.environ["PYSPARK_PYTHON"] = sys.executable
    builder = SparkSession.builder.config(map={**_DELTA, **_local_settings(heavy)})
    if catalog:
        builder = builder.enableHiveSupport()
    else:  # Spark makes this folder even if nothing is stored in it.
        builder = builder.config("spark.sql.warehouse.dir", os.path.join(tempfile.gettempdir(), f"yasa-{os.getuid()}"))
    with delta_on_the_class_path():
        return builder.getOrCreate() if verbose else _started_quietly(builder)


def _started_quietly(builder: "SparkSession.Builder") -> "SparkSession":
    with tempfile.TemporaryFile() as log:
        terminal = os.dup(2)
        os.dup2(log.fileno(), 2)  # The JVM and its workers inherit this and keep it.
        try:
            spark = builder.getOrCreate()
        except Exception:
            log.seek(0)
            said = " ".join(log.read().decode(errors="replace").split())[-400:]
            raise YasaError(f"Spark did not start. Check Java and JAVA_HOME, or add --verbose. {said}") from None
        finally:
            os.dup2(terminal, 2)
            os.close(terminal)
    spark.sparkContext.setLogLevel("OFF")
    return spark


def _local_settings(heavy: bool) -> dict[str, str]:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cores = os.environ.get("YASA_CORES", str(available))
    if not cores.isdecimal() or int(cores) < 1:
        raise InputError(f"YASA_CORES is {cores!r}. Set it to a number of cores, or unset it.")
    return {
        "spark.master": f"local[{cores}]",
        "spark.app.name": "yasa",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": os.environ.get("YASA_MEMORY", f"{max(4, int(cores) // 2)}g"),
        "spark.driver.extraJavaOptions": f"{_JVM_OPTIONS} {_HOT_CODE_ONLY if heavy else '-XX:TieredStopAtLevel=1'}",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.shuffle.partitions": str(4 * int(cores)),
        "spark.sql.execution.arrow.maxBytesPerBatch": "8m",
        "spark.sql.execution.arrow.pyspark.enabled": "true",
        # Beyond this many sensor-blocks in a task, collect_list falls back to sorting every reading.
        "spark.sql.objectHashAggregate.sortBased.fallbackThreshold": "16384",
        "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
        "spark.sql.files.maxPartitionBytes": "32m",
        "spark.sql.codegen.cache.maxEntries": "2000",
        "spark.sql.sources.parallelPartitionDiscovery.threshold": "100000",
        # VACUUM lists files in this many tasks, 10,000 by default.
        "spark.sql.sources.parallelPartitionDiscovery.parallelism": cores,
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        # From Spark 4.1. Over TCP, each Python task waits 40 ms for an acknowledgement.
        "spark.python.unix.domain.socket.enabled": str(os.access("/tmp", os.W_OK)).lower(),
        "spark.python.unix.domain.socket.dir": "/tmp",  # A socket's path must be short.
        # Other systems do not promise that their numerical libraries survive a fork.
        "spark.python.daemon.module": "yasa_spark._cli.worker_daemon" if sys.platform == "linux" else "pyspark.daemon",
        "spark.databricks.delta.snapshotPartitions": "1",
    }


def _submitted_session(verbose: bool) -> "SparkSession":
    """The session of spark-submit, with Delta switched on unless the submitter has configured that already."""
    from pyspark import SparkConf, SparkContext
    from pyspark.sql import SparkSession

    SparkContext._ensure_initialized()
    given = SparkConf()
    ours = {name: value for name, value in _DELTA.items() if not given.contains(name)}
    # The workers' side of forget_submitted_jars.
    ours[_PYTHON_FILES] = ",".join(_without_jars(given.get(_PYTHON_FILES, "").split(",")))
    spark = SparkSession.builder.config(map={**ours}).getOrCreate()
    if not verbose and not given.contains("spark.log.level"):
        spark.sparkContext.setLogLevel("FATAL")
    try:
        spark.catalog.currentDatabase()
    except Exception as error:
        if "DeltaCatalog" not in str(error):
            raise
        raise InputError("Spark has no Delta. Give spark-submit Delta's --packages; see docs/cluster.md.") from None
    return spark


def _silence_python_side() -> None:
    """PySpark logs even the errors that are caught and handled, such as a table not being there yet."""
    from pyspark.logger import PySparkLogger

    warnings.filterwarnings("ignore", module="pyspark")
    logging.getLogger("py4j").disabled = True
    for name in ("SQLQueryContextLogger", "DataFrameQueryContextLogger"):
        PySparkLogger.getLogger(name).disabled = True
