"""The two tables that let a run carry on from the one before. Their columns are not part of the interface."""

import pyarrow as pa

from yasa_spark._core.schema import KEY_COLUMNS, Column, Table

# The partition column of the state table. Format 1 fixed its name.
PARTITION = "shelf"
# The stored kinds of record that tell how an output stands, for readers that do not load the detector.
PROGRESS, FAILURE, COVERAGE = "progress", "failure", "coverage"

_RUN = Column("run", pa.int64(), "Number of the run that last changed the row")

BLOCKS = Table(
    "blocks",
    "Private: readings reduced to working steps, 24 windows a row",
    (
        *KEY_COLUMNS,
        Column("block", pa.int64(), "Blocks since 1970"),
        Column("readings", pa.int64(), "Readings in the block"),
        Column("data", pa.binary(), "The packed steps; null if the readings were deleted"),
        _RUN,
        Column("lost", pa.int64(), "Readings that went missing in that run"),
    ),
    cluster_by=("platform", "machine", "block"),
)

STATE = Table(
    "state",
    "Private: checkpoints, progress, and the last run's results on their way to the public tables",
    (
        *KEY_COLUMNS,
        Column("kind", pa.string(), "What the row holds"),
        Column("block", pa.int64(), "The block that the row belongs to"),
        Column("number", pa.int64(), "Format 1 only: what n_rows and time hold"),
        Column("data", pa.binary(), "The contents"),
        _RUN,
        Column(PARTITION, pa.string(), "Rows that are replaced together"),
        Column("n_rows", pa.int64(), "Result rows in the contents"),
        Column("time", pa.int64(), "In microseconds: how far a machine is scored, or when a part failed"),
        Column("detector_version", pa.int32(), "Version of the detector that wrote the row; null for version 1"),
    ),
    partition_by=(PARTITION,),
)
