"""A lake as it stands at one moment, and which of its blocks differ from an earlier moment."""

import uuid
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import DataFrame

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._ingest.lists.tag_map import Tag
from yasa_spark._pipeline.sources.lake_columns import LakeColumns
from yasa_spark._pipeline.sources.ranges import EVERYTHING, Range
from yasa_spark._pipeline.stages.parquet_files import RowGroup

# What a run remembers of a lake, as JSON.
Snapshot = dict[str, Any]


@dataclass(frozen=True)
class Scan:
    """Rows of a lake that share a schema."""

    frame: DataFrame
    columns: LakeColumns


@dataclass
class Lake(ABC):
    """Equal ``version`` means equal readings. ``renaming`` has the rows of a tag map that name its tags anew.

    ``why_whole`` says, as words that follow its name, why `changes` gave every block.
    """

    name: str
    version: str = field(default_factory=lambda: f"unversioned {uuid.uuid4().hex[:8]}")
    renaming: list[Tag] = field(default_factory=list, kw_only=True)
    why_whole: str | None = field(default=None, kw_only=True)

    def changes(self, snapshot: Snapshot | None, grid: Grid, recent: int) -> tuple[list[Range], Snapshot]:
        """The blocks that may differ from when ``snapshot`` was taken, and the snapshot of now.

        Every block outside the ranges must be unchanged, so whatever a lake cannot account for gives `everything`.
        ``recent`` is the block in which new readings most likely begin. It only saves work.
        """
        return self.everything("is no Delta table whose history can be read"), {}

    def everything(self, why: str) -> list[Range]:
        self.why_whole = why
        return EVERYTHING

    @abstractmethod
    def whole(self) -> list[Scan]:
        """All the lake's rows."""

    def scans(self, ranges: list[Range], snapshot: Snapshot) -> list[Scan]:
        """At least the rows in ``ranges``. ``snapshot`` is the snapshot of now."""
        return self.whole()

    def row_groups(self, ranges: list[Range], snapshot: Snapshot, grid: Grid) -> list[RowGroup] | None:
        """The same rows as parts of files that tasks can read themselves, or None if Spark has to read them."""
        return None


@dataclass(kw_only=True)
class TableLake(Lake):
    """A view or a plain table. It cannot tell what changed, so every run compares all of it with the stored blocks."""

    frame: DataFrame
    columns: LakeColumns

    def whole(self) -> list[Scan]:
        return [Scan(self.frame, self.columns)]
