"""Readings, flags and segments of single sensors, thinned for drawing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.blocks.codec import unpack
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.results import FLAGS, SEGMENTS
from yasa_spark._present.plots.thinning import envelope, extremes
from yasa_spark._present.report import limits
from yasa_spark._present.report.content import Trace
from yasa_spark._present.report.queries.scope import first_of_each, overlapping, rows_for, side_by_side
from yasa_spark._storage.private import BLOCKS
from yasa_spark._storage.store import Store

# Blocks that a worker unpacks at a time, however short the window or long the period.
BATCH = 512
# In flags of these kinds the expected value is not a level.
_SIZES = ("more_noise", "less_noise", "oscillation")


class Request(NamedTuple):
    platform: str
    machine: str
    sensor: str
    since: int
    till: int


def read_traces(store: Store, requests: Sequence[Request], grid: Grid) -> dict[Request, Trace]:
    entries = [request._asdict() for request in requests]
    first, last = min(each.since for each in requests) // grid.block, max(each.till for each in requests) // grid.block
    parts = (
        _readings(rows_for(store, BLOCKS, entries).where(f"block BETWEEN {first} AND {last}"), grid),
        _windows(overlapping(rows_for(store, FLAGS, entries)), grid),
        _segments(overlapping(rows_for(store, SEGMENTS, entries))),
    )
    frames = [rows.to_pandas() for rows in side_by_side(*(part.toArrow for part in parts))]
    frames = [frame.sort_values(["number", frame.columns[1]]).set_index("number") for frame in frames]
    return {
        request: Trace(request.since, request.till, *(frame.loc[number:number] for frame in frames))
        for number, request in enumerate(requests)
    }


def _readings(blocks: DataFrame, grid: Grid) -> DataFrame:
    def thin(rows: pd.DataFrame) -> pd.DataFrame:
        return thin_blocks(rows, grid)

    start = F.col("block") * grid.block
    needed = blocks.dropna(subset="data").where((start + grid.block > F.col("since")) & (start < F.col("till")))
    batches = needed.select("number", "since", "till", "block", "data", F.floor(F.col("block") / BATCH).alias("batch"))
    schema = "number bigint, ts bigint, mean double, low double, high double"
    return batches.groupBy("number", "batch").applyInPandas(thin, schema)


def thin_blocks(rows: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """One batch of a request's blocks, as its share of the request's points."""
    number, since, till, batch = (int(rows[name].iloc[0]) for name in ("number", "since", "till", "batch"))
    steps = unpack(rows.block.tolist(), rows.data.tolist(), grid, range(batch * BATCH, (batch + 1) * BATCH))
    first, stop = grid.step_at(since), grid.step_at(till - 1) + 1
    steps = steps.cut(max(0, first - steps.first), stop - steps.first)
    shown = drawable(steps.mean)
    kept = shown[extremes(steps.mean[shown], max(2, limits.TRACE_POINTS * len(steps) // (stop - first)))]
    low, high = envelope(steps.low, steps.high, kept)
    ts = grid.start_of(steps.first + kept)
    return pd.DataFrame({"number": number, "ts": ts, "mean": steps.mean[kept], "low": low, "high": high})


def drawable(means: np.ndarray) -> np.ndarray:
    """The steps to draw: all but the empty ones between the readings of a sensor that is slower than the steps."""
    known = np.flatnonzero(np.isfinite(means))
    if len(known) < 2:
        return np.arange(len(means))
    spacing = np.diff(known, prepend=0, append=len(means))
    in_gap = np.repeat(spacing > 3 * np.median(spacing[1:-1]), spacing)
    return np.union1d(known, np.flatnonzero(in_gap))


def _windows(flags: DataFrame, grid: Grid) -> DataFrame:
    """Neighbouring windows are merged when there are too many. A merged window is flagged if any part of it is."""
    merged = F.ceil((F.col("till") - F.col("since")) / (grid.window * limits.TRACE_WINDOWS))
    return (
        flags.groupBy("number", F.floor(F.col("start") / (merged * grid.window)))
        .agg(
            F.min("start").alias("start"),
            F.max("end").alias("end"),
            F.mode("status", True).alias("status"),
            F.count_if("is_anomaly").cast("boolean").alias("is_anomaly"),
            F.avg(F.when(~F.col("kind").isin(*_SIZES) | F.col("kind").isNull(), F.col("expected"))).alias("expected"),
            F.min("expected_low").alias("expected_low"),
            F.max("expected_high").alias("expected_high"),
            F.min_by("reason", F.when(F.col("reason").isNotNull(), F.struct(~F.col("is_anomaly"), "start"))).alias(
                "reason"
            ),
        )
        .select("number", "start", "end", "status", "is_anomaly", "expected", "expected_low", "expected_high", "reason")
    )


def _segments(segments: DataFrame) -> DataFrame:
    longest = first_of_each(segments, limits.TRACE_SEGMENTS, F.col("start") - F.col("end"), F.asc("start"))
    return longest.select("number", "start", "end", "slope", "intercept")
