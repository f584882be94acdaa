"""The rows of `yasa tags`: a tag map of an output's sensors, with what was stated and what the detector assumed."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa
from pyspark.sql import functions as F

from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.schema import KEY, MACHINE_KEY
from yasa_spark._core.settings import Settings
from yasa_spark._core.tags import NO_FACTS, TagFacts
from yasa_spark._detector import version
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.roles import Role, Side, guessed_part
from yasa_spark._detector.stages.machine import guessed_kinds
from yasa_spark._detector.stages.records import MACHINE_STATE
from yasa_spark._ingest.lists.tag_map import column_name
from yasa_spark._ingest.lists.tag_map_file import ASSUMED
from yasa_spark._ingest.tables import SENSORS
from yasa_spark._pipeline.stages.workers import map_batches
from yasa_spark._pipeline.tags.book import ingested_facts, read_tag_history
from yasa_spark._pipeline.tags.history import SensorKey, TagVersion, present_version
from yasa_spark._storage import runs
from yasa_spark._storage.private import BLOCKS, STATE
from yasa_spark._storage.store import Store

COLUMNS = (
    *("tag", "platform", "machine", "sensor", "unit", "part", "kind", "harmful", "min_change"),
    *("alarm_above", "alarm_below", "limit", "weight", "role", ASSUMED),
)


def template_rows(store: Store) -> list[list[Any]]:
    """The cells of COLUMNS, in the order of the sensors' names. It also serves an output that is only ingested."""
    finished, by_machine = runs.read_history(store).finished, defaultdict[MachineKey, dict[str, TagVersion]](dict)
    history, ingested = read_tag_history(store), ingested_facts(store)
    for key in sorted(_sensors(store)):
        facts, _ = ingested.get(key, (NO_FACTS, None))
        by_machine[key[:2]][key[2]] = present_version(key, None, facts, history.get(key, [TagVersion(None)])[-1])
    settings, kinds = (runs.settings_of(finished), _guessed_kinds(store)) if finished else (Settings(), {})
    return [
        [row.get(name) for name in COLUMNS]
        for machine, versions in by_machine.items()
        for row in _rows_of(MachineContext(*machine, settings, tags=_facts_of(versions)), versions, kinds)
    ]


def _facts_of(versions: Mapping[str, TagVersion]) -> dict[str, TagFacts]:
    return {sensor: own.facts for sensor, own in versions.items()}


def _rows_of(
    context: MachineContext, versions: Mapping[str, TagVersion], kinds: Mapping[SensorKey, str]
) -> Iterator[dict[str, Any]]:
    names = list(versions)
    roles, sides = context.roles(names).tolist(), context.harmful(names).tolist()
    parts = list(map(guessed_part, names, roles))
    sizes = Counter(parts)
    for name, role, side, part, kind in zip(names, roles, sides, parts, context.kinds(names), strict=True):
        facts = context.facts(name)
        facts = facts._replace(kind="context") if facts.is_cause else facts
        stated = {column_name(field): value for field, value in facts._asdict().items() if value is not None}
        guesses = {
            "part": part if sizes[part] > 1 else None,
            "kind": kind or kinds.get((*context.key, name), "measurement"),
            "harmful": str(Side(side).name).lower(),
            "role": Role(role).name.lower(),
        }
        guesses = {column: guess for column, guess in guesses.items() if guess and column not in stated}
        row = {"platform": context.platform, "machine": context.machine, **stated, **guesses}
        row[ASSUMED] = "; ".join(f"{column}={guess}" for column, guess in guesses.items())
        yield from [row | {"tag": tag, "sensor": name} for tag in versions[name].renamed_from] or [row | {"tag": name}]


def _sensors(store: Store) -> set[SensorKey]:
    frames = [store.read(BLOCKS).where("readings > 0")] if store.wrote(BLOCKS) else []
    frames += [store.read(SENSORS)] if store.wrote(SENSORS) else []
    if not frames:
        raise InputError(f"{store.location} has no sensors. Check the output's name, or fill it with `yasa run`.")
    return {
        (platform, machine, sensor)
        for own in frames
        for platform, machine, sensor in own.select(*KEY).distinct().collect()
    }


def _guessed_kinds(store: Store) -> dict[SensorKey, str]:
    """From each machine's latest checkpoint, for the tags that it takes for other than measurements."""
    saved = store.read(STATE).where(f"kind = '{MACHINE_STATE}' AND detector_version = {version.DETECTOR_VERSION}")
    newest = saved.groupBy(*MACHINE_KEY).agg(F.max("block").alias("block"))
    latest = saved.join(newest, [*MACHINE_KEY, "block"]).select(*MACHINE_KEY, "block", "data")
    schema = "platform string, machine string, sensor string, kind string"
    found = map_batches(latest, _kinds_in, runs.stored_settings(store), schema=schema).collect()
    return {(platform, machine, sensor): kind for platform, machine, sensor, kind in found}


def _kinds_in(settings: Settings, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    schema = pa.schema([(name, pa.string()) for name in (*KEY, "kind")])
    for row in (row for batch in batches for row in batch.to_pylist()):
        kinds = guessed_kinds(row["data"], row["block"], settings)
        yield pa.RecordBatch.from_pylist([row | {"sensor": name, "kind": kind} for name, kind in kinds.items()], schema)
