import numpy as np
import pandas as pd
import pytest

from yasa_spark._core.times import HOUR, parse_time
from yasa_spark._present.report.content import (
    AlarmSummary,
    Answer,
    Cell,
    Explanation,
    HeatMap,
    MachineSummary,
    RegimeSpan,
    Report,
    SlowChange,
    TagNotes,
    Trace,
    UnalarmedFlag,
    Unwatched,
)

START = parse_time("2025-03-01")


def hour(number):
    return START + number * HOUR


@pytest.fixture(scope="session")
def odd_name():
    return """</script><img src=x onerror="window.ran=1"><a href='/x'>%{y} {{ 7*7 }} ../&amp;°"""


@pytest.fixture(scope="session")
def trace(odd_name):
    """Three days: a stop from hour 10 to 14, and a level shift from 50 to 60 at hour 48."""
    hours = np.arange(72)
    values = np.repeat(np.where(hours < 48, 50.0, 60.0), 12) + np.random.default_rng(0).normal(0, 0.5, 72 * 12)
    values[120:168] = 0
    off = (hours >= 10) & (hours < 14)
    ts = START + np.arange(len(values)) * HOUR // 12
    windows = {
        "start": hour(hours),
        "end": hour(hours + 1),
        "status": np.where(off, "off", "scored"),
        "is_anomaly": hours >= 48,
        "expected": np.where(off, np.nan, 50),
        "expected_low": np.where(off, np.nan, 48),
        "expected_high": np.where(off, np.nan, 52),
        "reason": np.where(hours >= 48, f"{odd_name} reads 60", None),
    }
    segments = {"start": [hour(14), hour(48)], "end": [hour(48), hour(96)], "slope": [0, 1e-6], "intercept": [50, 60]}
    readings = {"ts": ts, "mean": values, "low": values - 0.2, "high": values + 0.2}
    return Trace(hour(0), hour(72), *map(pd.DataFrame, (readings, windows, segments)))


@pytest.fixture(scope="session")
def content(odd_name, trace):
    """A machine with an open alarm and markup in every name, and a quiet one that has no page."""
    alarm = AlarmSummary("a1", hour(49), None, 0.9, f"{odd_name} is high", {odd_name: 0.7, "101": 0.3})
    cells = np.full((2, 72), Cell.USUAL, np.int8)
    cells[0, 48:] = Cell.FLAGGED
    limit = 70.0, hour(24 * 20), hour(24 * 30)
    wear = SlowChange(
        odd_name, True, hour(0), hour(72), 1.5, 0.5, 60, odd_name, *limit, [odd_name], hour(0), [59, None, 60]
    )
    common = {"start": hour(0), "end": hour(72), "sensors": 2, "state": "running", "regime": 1, "is_silent": False}
    troubled = MachineSummary(
        platform=odd_name,
        name=odd_name,
        unwatched_count=1,
        unwatched=[Unwatched(odd_name, "error", None, odd_name)],
        watched_share=0.4,
        not_judged=odd_name,
        alarm_count=1,
        recent_alarm_count=1,
        open_alarms=[alarm],
        alarms=[alarm],
        stretches=[RegimeSpan(hour(10), hour(14), "off", None), RegimeSpan(hour(14), hour(72), "running", 1)],
        heat_map=HeatMap(hour(0), HOUR, [odd_name, "101"], cells),
        explanations={"a1": Explanation({odd_name: trace, "101": trace}, trace, {odd_name: trace})},
        histories={odd_name: trace},
        tags={odd_name: TagNotes("<b>bar</b>")},
        answers=[
            Answer("real", hour(49), None, odd_name, hour(73), "a1"),
            Answer("maintenance", hour(9), None, odd_name, None, None),
        ],
        real_count=1,
        reviewed_count=4,
        slow_changes=[wear],
        unalarmed=[UnalarmedFlag(hour(20), hour(22), f"{odd_name} was held back.", odd_name)],
        unalarmed_count=1,
        **common,
    )
    calm = {"unwatched_count": 0, "unwatched": [], "alarm_count": 0, "recent_alarm_count": 0, "open_alarms": []}
    calm["watched_share"] = 1.0
    return Report([troubled, MachineSummary("P-02", "pump", **calm, **common)], 2, HOUR, hour(73))
