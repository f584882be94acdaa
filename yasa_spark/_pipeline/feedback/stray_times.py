"""Mend the verdicts that were given while a wrong time stood for their machine's present.

A verdict acts from how far its machine was scored. Releases up to 0.2.0 scored a row dated 2036 like any other, so a
verdict given then would wait for ten years.
"""

from collections.abc import Mapping

from pyspark.sql import functions as F

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.plausible import CLOCK_SLACK, clock
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import REGIMES
from yasa_spark._core.verdicts import FeedbackRow
from yasa_spark._pipeline.feedback.completion import is_complete
from yasa_spark._storage.feedback import read_feedback, replace_feedback
from yasa_spark._storage.sql import among_machines, instant
from yasa_spark._storage.store import Store


def mend_stray_verdicts(store: Store, held_from: Mapping[MachineKey, int], grid: Grid) -> bool:
    """Let them act from where the true readings ended. Call before any result is replaced. True if there were any."""
    pairs, horizon = [], clock() + CLOCK_SLACK
    for row in filter(is_complete, read_feedback(store)):
        limit = min(horizon, held_from.get((row["platform"], row["machine"]), horizon))
        if max(limit, row["start_ts"]) < row["effective_ts"]:
            pairs.append((row, row | {"effective_ts": _true_end(store, row, limit, grid)}))
    if pairs:
        replace_feedback(store, pairs)
    return bool(pairs)


def _true_end(store: Store, row: FeedbackRow, limit: int, grid: Grid) -> int:
    """The end of the machine's last published stretch with data before ``limit``.

    One that begins in the last block before the limit may be the wrong time's own.
    """
    own = store.read(REGIMES).where(among_machines([(row["platform"], row["machine"])]))
    earlier = own.where(f"state <> 'no_data' AND start_ts < {instant(limit - grid.block)}")
    end: int | None = earlier.agg(F.unix_micros(F.max("end_ts"))).collect()[0][0]
    return min(limit, row["start_ts"] if end is None else end)
