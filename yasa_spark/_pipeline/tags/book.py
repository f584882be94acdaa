"""Keep the table tag_history up to date. It is written before the replay, so a kill loses no change."""

import logging
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.schema import KEY
from yasa_spark._core.tags import NO_FACTS, TagFacts
from yasa_spark._detector import version
from yasa_spark._ingest.lists.tag_map import TagMap
from yasa_spark._ingest.tables import SENSORS
from yasa_spark._pipeline.tags.history import (
    SensorKey,
    TagHistory,
    TagVersion,
    amended,
    first_renamed,
    present_version,
    recorded_renames,
)
from yasa_spark._pipeline.tags.unmatched import unmatched_rows
from yasa_spark._storage.amendments import TAGS
from yasa_spark._storage.private import BLOCKS
from yasa_spark._storage.runs import RunRow, settings_of
from yasa_spark._storage.store import Store

_log = logging.getLogger(__name__)


class TagBook:
    """The ``history`` of an output's sensors, as the ``previous`` run left it and as this run's map changes it.

    An output that has no map and no ingested facts costs no query here.
    """

    def __init__(self, store: Store, tag_map: TagMap | None, previous: RunRow | None, block: int) -> None:
        self._map, self._block, self._is_first = tag_map, block, previous is None
        self._stored = read_tag_history(store)
        self._finished_run = previous["run_number"] if previous else 0
        self.history = dict(self._stored)
        if previous and not self._stored and previous["detector_version"] != version.DETECTOR_VERSION:
            self.history = {key: [TagVersion(None, facts)] for key, (facts, _) in ingested_facts(store).items()}
        if previous and tag_map is not None and not (self._stored and settings_of(previous).ingest.tag_map):
            self._enrol(self._listed(store, 0))  # Runs without a map do not list a lake's sensors.
        self.renamed = first_renamed(self.history, tag_map) if previous and tag_map is not None else None

    @property
    def renames(self) -> TagMap:
        """The map by which a lake's tags are named."""
        return recorded_renames(self.history) if self._map is None else self._map

    def refuse_renaming(self) -> None:
        if self.renamed:
            raise InputError(
                "the tag map turns the sensor {!r} into {!r}. That cannot be done from now on, since a sensor's past"
                " goes by its name. Keep the name, or leave out --from-now to judge its machine again.".format(
                    *self.renamed
                )
            )

    def update(self, store: Store, has_new_blocks: bool, since: Mapping[MachineKey, int]) -> TagHistory:
        """Call once the blocks are stored. A change acts on the whole history, or on a machine ``since`` its time."""
        if self._is_first:
            self.history = {key: [versions[-1]._replace(valid_from=None)] for key, versions in self.history.items()}
        if self._map is not None and (self._is_first or self.renamed):
            listed = self._listed(store, 0)
            self.history = {key: versions for key, versions in self.history.items() if key in listed}
            self._enrol(listed)
        elif self._map is not None and has_new_blocks:
            self._enrol(self._listed(store, self._finished_run))
        ingested = ingested_facts(store)
        self._enrol({key: first for key, (_, first) in ingested.items()})
        for key, versions in self.history.items():
            facts, _ = ingested.get(key, (NO_FACTS, None))
            if (new := present_version(key, self._map, facts, versions[-1])) != versions[-1]:
                self.history[key] = amended(key[2], versions, new, since.get(key[:2]))
        if self.history != self._stored:
            store.replace(TAGS, _frame(store, self.history))
        for warning in unmatched_rows(self._map, self.history) if self._map else ():
            _log.warning(warning)
        return self.history

    def _enrol(self, firsts: Mapping[SensorKey, int | None]) -> None:
        """A sensor that is new has its first time noted, so that its facts replay nothing before that."""
        for key, first in firsts.items():
            oldest, *later = self.history.setdefault(key, [TagVersion(None if self._is_first else first)])
            if first is not None and oldest.valid_from is not None and first < oldest.valid_from:  # Late readings.
                self.history[key] = [oldest._replace(valid_from=first), *later]

    def _listed(self, store: Store, after_run: int) -> dict[SensorKey, int | None]:
        blocks = store.read(BLOCKS).where(f"run > {after_run} AND readings > 0")
        rows = blocks.groupBy(*KEY).agg(F.min("block")).toArrow()
        return {(platform, machine, sensor): first * self._block for platform, machine, sensor, first in _tuples(rows)}


def read_tag_history(store: Store) -> TagHistory:
    history: TagHistory = {}
    if store.wrote(TAGS):
        times = (F.unix_micros(name).alias(name) for name in ("valid_from", "valid_to"))
        rows = store.read(TAGS).select(*KEY, *times, "renamed_from", "is_mapped", *TagFacts._fields).toArrow()
        for row in _tuples(rows.sort_by("valid_to")):
            history.setdefault(row[:3], []).append(TagVersion(row[3], TagFacts(*row[7:]), tuple(row[5]), row[6]))
    return history


def ingested_facts(store: Store) -> dict[SensorKey, tuple[TagFacts, int | None]]:
    """What the sensors table says of the sensors of which it says anything, and the time of their first reading."""
    if not store.wrote(SENSORS):
        return {}
    rows = store.read(SENSORS).withColumn("unit", F.expr("nullif(unit, '')"))
    rows = rows.where(" OR ".join(f"{name} IS NOT NULL" for name in TagFacts._fields))
    found = rows.select(*KEY, F.unix_micros("first_ts"), *TagFacts._fields).toArrow()
    return {row[:3]: (TagFacts(*row[4:]), row[3]) for row in _tuples(found)}


def _tuples(rows: pa.Table) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.to_pylist() for column in rows.columns), strict=True)


def _frame(store: Store, history: TagHistory) -> DataFrame:
    rows = [
        (*key, own.valid_from, later and later.valid_from, *own.facts, own.renamed_from, own.is_mapped)
        for key, versions in history.items()
        for own, later in zip_longest(versions, versions[1:])
    ]
    columns = list(zip(*rows, strict=True)) or [()] * len(TAGS.columns)
    table = pa.table([pa.array(own, kind) for own, kind in zip(columns, TAGS.arrow.types, strict=True)], TAGS.names)
    return store.spark.createDataFrame(table, TAGS.ddl).coalesce(1)
