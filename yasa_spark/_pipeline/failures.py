"""What a run does about the parts that have failed: when it tries them again, and what it publishes and says."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._core import parts
from yasa_spark._core.parts import Failure
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import FLAGS
from yasa_spark._core.schema import KEY
from yasa_spark._pipeline import state
from yasa_spark._storage.private import FAILURE, PARTITION, PROGRESS, STATE
from yasa_spark._storage.sql import by_machine, instant, literal
from yasa_spark._storage.store import Store

_MOST_TRACEBACKS, _MOST_NAMED = 5, 3
_KEPT_OF_A_FLAG = (*KEY, "start_ts", "end_ts", "is_provisional")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Failed:
    """A failure as the state table has it. It leaves so many ``sensors`` unwatched, and was last seen in ``run``."""

    machine: MachineKey
    sensor: str | None
    failure: Failure
    sensors: int
    run: int


def read_failures(store: Store) -> list[Failed]:
    saved = store.read(STATE).where(f"{PARTITION} = '{PROGRESS}' AND kind = '{FAILURE}'").orderBy(*KEY, "data")
    rows = saved.select(*KEY, "data", state.time(), "n_rows", "run").collect()
    return [
        Failed((platform, machine), sensor, Failure.from_bytes(data, since), sensors or 0, run)
        for platform, machine, sensor, data, since, sensors, run in rows
    ]


def is_due_again(first_failed: int, finished_run: int, run: int) -> bool:
    """A machine is tried again 1, 2, 4, 8... runs after it first failed, so n runs cost about log2(n) replays."""
    return (run - first_failed).bit_length() > (finished_run - first_failed).bit_length()


def blind_since(failed: Sequence[Failed], *of_parts: str) -> dict[MachineKey, Failure]:
    """Each machine's earliest failure among these parts."""
    latest_first = sorted(failed, key=lambda each: -each.failure.since)
    return {each.machine: each.failure for each in latest_first if each.failure.part in of_parts}


def count_unwatched(failed: Sequence[Failed]) -> int:
    """The sensors with status error."""
    whole = {each.machine: each.sensors for each in failed if each.sensor is None and each.sensors}
    return sum(whole.values()) + sum(each.failure.part == parts.SENSOR and each.machine not in whole for each in failed)


def with_error_flags(flags: DataFrame, blind: Mapping[MachineKey, Failure]) -> DataFrame:
    """Flags are made before alarms. Those that no alarm could follow from must not pass for a watched machine's."""
    if not blind:
        return flags
    cases = (
        f"WHEN {by_machine({machine: failure.since}, lambda since: f'start_ts >= {instant(since)}')}"
        f" THEN {literal(failure.reason)}"
        for machine, failure in blind.items()
    )
    reason = F.col("error")
    instead = {"status": F.lit("error"), "is_anomaly": F.lit(False), "reason": reason}
    changed = {
        name: F.when(reason.isNull(), F.col(name)).otherwise(instead.get(name, F.lit(None)))
        for name in FLAGS.names
        if name not in _KEPT_OF_A_FLAG
    }
    return flags.withColumn("error", F.expr(f"CASE {' '.join(cases)} END")).withColumns(changed).drop("error")


def with_alarms_kept(
    new: DataFrame, published: DataFrame, replaced: str, blind: Mapping[MachineKey, Failure]
) -> DataFrame:
    """The ``new`` alarms, and those of the ``replaced`` ones that a failed replay cannot speak for.

    These are the alarms that were up after the failure began. They know more than the replay's row of the same id,
    unless the replay saw that alarm clear.
    """
    later = published.where(
        by_machine(blind, lambda failure: f"cleared_ts IS NULL OR cleared_ts > {instant(failure.since)}")
    )
    cleared = new.where("cleared_ts IS NOT NULL")
    still_open = new.where("cleared_ts IS NULL").join(later, "alarm_id", "left_anti")
    kept = later.where(replaced).join(cleared, "alarm_id", "left_anti")
    return cleared.unionByName(still_open).unionByName(kept)


def summary(failed: Sequence[Failed]) -> str:
    """For the run's message."""
    sentences = []
    if machines := blind_since(failed, parts.MACHINE, parts.ALARMS):
        named = _some([f"{'/'.join(machine)} ({failure.reason})" for machine, failure in sorted(machines.items())])
        sentences.append(f"{len(machines)} machine(s) failed and have status error: {named}.")
    if sensors := sum(each.failure.part == parts.SENSOR for each in failed):
        sentences.append(f"{sensors} sensor(s) failed and have status error.")
    if lacking := {(each.machine, each.failure.part) for each in failed if each.failure.part not in parts.JUDGING}:
        named = _some([f"the {part} of {'/'.join(machine)}" for machine, part in sorted(lacking)])
        sentences.append(f"Flags and alarms go on, but {named} failed.")
    return " ".join([*sentences, "`yasa status` gives the reasons, and later runs try again."])


def log_tracebacks(failed: Sequence[Failed], run: int) -> None:
    """Of the failures that this run met. An executor's own log is often out of reach."""
    for each in [each for each in failed if each.run == run][:_MOST_TRACEBACKS]:
        name = "/".join(filter(None, (*each.machine, each.sensor)))
        _log.warning(f"{name} failed, in the part {each.failure.part!r}: {each.failure.error.rstrip()}")


def _some(names: Collection[str]) -> str:
    return ", ".join(list(names)[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
