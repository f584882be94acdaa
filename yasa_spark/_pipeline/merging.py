"""Every so many runs, merge the small files that those runs left.

Delta's own auto compaction is not used: in open-source Delta it rewrites every small file on the first commit of
each new process, which on a schedule is every run.
"""

from contextlib import suppress

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.results import OCCASIONAL_TABLES, RESULT_TABLES
from yasa_spark._pipeline.publishing import written_from
from yasa_spark._storage.private import BLOCKS
from yasa_spark._storage.runs import RUNS
from yasa_spark._storage.store import Store

RUNS_BETWEEN_MERGES = 32


def merge_recent_files(store: Store, since: int, grid: Grid) -> None:
    """Rewrite the rows from block ``since`` on, in order of machine and time. Older files are left alone."""
    for table in (BLOCKS, *RESULT_TABLES, *filter(store.wrote, OCCASIONAL_TABLES)):
        recent = f"block >= {since}" if table == BLOCKS else written_from(table, since * grid.block)
        order = table.cluster_by or table.names[:2]
        store.replace(
            table, store.read(table).where(recent).repartitionByRange(*order).sortWithinPartitions(*order), recent
        )
    with suppress(Exception):  # It can collide with this run's own heartbeat, and the next merge makes up for it.
        store.spark.sql(f"OPTIMIZE {store.sql_name(RUNS)}")
