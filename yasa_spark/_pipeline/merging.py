"""Merge the small files that runs leave: each row once, when no routine run will replace it any more.

Delta's OPTIMIZE cannot be told which rows to leave alone. It puts the open rows into one file with all history, which
the next run must then copy. Open-source Delta's auto compaction does so on the first commit of each new process.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import REPLAYED_TABLES
from yasa_spark._core.schema import Table
from yasa_spark._pipeline.publishing import FULL_FILE, written_from
from yasa_spark._storage.private import BLOCKS
from yasa_spark._storage.runs import RUNS
from yasa_spark._storage.sql import by_machine
from yasa_spark._storage.store import Store

RUNS_BETWEEN_MERGES = 32
MERGED_TABLES = (BLOCKS, *REPLAYED_TABLES)
# A row of blocks is about as large as 100 flags.
_FULL_FILE_OF_BLOCKS = FULL_FILE // 100


@dataclass(frozen=True)
class Merged:
    """The rows that closed before each machine's block in ``to`` are in large files, as of ``run``."""

    run: int
    to: dict[MachineKey, int]

    @classmethod
    def from_json(cls, note: Any) -> "Merged":
        return cls(note["run"], {(platform, machine): block for platform, machine, block in note["to"]})

    def as_json(self) -> Any:
        return {"run": self.run, "to": [[*machine, block] for machine, block in sorted(self.to.items())]}

    def up_to(self, blocks: Mapping[MachineKey, int], run: int) -> "Merged":
        return Merged(run, {machine: max(block, self.to.get(machine, block)) for machine, block in blocks.items()})

    def is_due(self, run: int) -> bool:
        return run - self.run >= RUNS_BETWEEN_MERGES


def merge_closed_rows(
    store: Store, table: Table, since: Mapping[MachineKey, int], until: Mapping[MachineKey, int], grid: Grid
) -> bool:
    """Rewrite the rows that closed between two blocks of each machine, if that makes fewer files. Says if it did."""
    spans = {key: (since.get(key), stop) for key, stop in until.items() if key not in since or since[key] < stop}
    if not spans:
        return False
    where = by_machine(spans, partial(_closed_between, table, grid))
    rows = store.read(table).where(where)
    counts = [count for _, count in rows.groupBy("_metadata.file_path").count().collect()]
    files = -(-sum(counts) // (_FULL_FILE_OF_BLOCKS if table is BLOCKS else FULL_FILE))
    if files >= len(counts):
        return False
    order = table.cluster_by or table.names[:2]
    spread = rows.repartitionByRange(files, *order) if files > 1 else rows.repartition(1)
    store.replace(table, spread.sortWithinPartitions(*order), where)
    return True


def merge_within_a_run(store: Store, since: Merged, until: Mapping[MachineKey, int], grid: Grid) -> None:
    for table in filter(store.wrote, MERGED_TABLES):
        merge_closed_rows(store, table, since.to, until, grid)
    with suppress(Exception):  # It can collide with this run's own heartbeat, and the next merge makes up for it.
        store.spark.sql(f"OPTIMIZE {store.sql_name(RUNS)}")


def _closed_between(table: Table, grid: Grid, span: tuple[int | None, int]) -> str:
    def still_open(block: int) -> str:
        return f"block >= {block}" if table is BLOCKS else written_from(table, block * grid.block)

    start, stop = span
    return f"NOT ({still_open(stop)})" + ("" if start is None else f" AND ({still_open(start)})")
