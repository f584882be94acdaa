"""Slow changes of a small machine that follows its load and the season. Readings are hourly, and times are days."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from yasa_spark import Settings
from yasa_spark._core.results import SLOW_CHANGES
from yasa_spark._core.times import DAY, HOUR
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import blocks_of, replay_records, tables_of
from yasa_spark._detector.stages.machine import deal_pieces
from yasa_spark._detector.stages.plan import MachinePlan
from yasa_spark._detector.stages.records import MACHINE_STATE

FIRST, DAYS = 20_016, np.arange(240 * 24) / 24
CONTEXT = MachineContext("P", "M", Settings(window="12h"))


def wandering(random, hours):
    kept = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(len(DAYS)))


def blocks(wear, worn=("filter",)):
    """The ``worn`` sensors get ``wear``, and have a twin that does not."""
    random = np.random.default_rng(0)
    load, air = 10 * wandering(random, 30), 10 * np.sin(DAYS / 58 - 1) + 3 * wandering(random, 60)
    values = {
        "load": load,
        "air": air,
        "oil": load / 2 + air,
        "casing": load + air / 2,
        "twin": load,
        **dict.fromkeys(worn, load + wear),
    }
    times = FIRST * DAY + HOUR * np.arange(len(DAYS))
    series = {name: (times, 100 + own + random.standard_normal(len(DAYS))) for name, own in values.items()}
    return blocks_of(CONTEXT, series | {"running hours": (times, 24 * DAYS)})


def rows_of(records):
    rows = tables_of(list(records), [SLOW_CHANGES])[SLOW_CHANGES.name].to_pandas()
    return rows.assign(start=rows.start_ts.astype("int64") // DAY - FIRST).sort_values(
        ["start", "kind"], ignore_index=True
    )


def changes(given, resume=None, is_final=True):
    return list(deal_pieces({CONTEXT.key: MachinePlan(CONTEXT, resume, given[-1].block, is_final)}, given))


@pytest.fixture(scope="module")
def clogging():
    return blocks(0.1 * np.where(DAYS < 130, DAYS, DAYS - 130))


def test_the_vibrations_of_one_bearing_do_not_explain_each_other_away():
    worn, shared = ["rms", "peak"], 3 * wandering(np.random.default_rng(1), 12)
    assert set(rows_of(changes(blocks(0.2 * DAYS + shared, worn))).sensor) == set(worn)


def test_a_filter_that_clogs_and_is_changed_shows_and_nothing_else_does(clogging):
    rows = rows_of(changes(clogging))
    assert set(rows.sensor) == {"filter"}
    assert list(zip(rows.kind, rows.start, rows.is_ongoing, strict=True)) == [
        ("trend", 0, False),
        ("settled_change", 130, False),
        ("trend", 130, True),
    ]
    assert rows.rate_per_day[[0, 2]].tolist() == pytest.approx([0.1, 0.1], rel=0.1)
    assert (rows.level - rows.level_before)[1] == pytest.approx(-13, abs=1)
    assert rows.is_provisional.tolist() == [False, False, True]


@pytest.mark.parametrize("wear", [0 * DAYS, 15.0 * (abs(DAYS - 100) < 2)], ids=["healthy", "a fault of four days"])
def test_load_seasons_counters_and_brief_faults_are_no_slow_change(wear):
    assert rows_of(changes(blocks(wear))).empty


def test_a_run_a_block_gives_the_same_rows(clogging):
    made, saved, last = [], [], clogging[-1].block
    for block in range(clogging[0].block, last + 1):
        own = saved + [record for record in clogging if record.block == block]
        made += changes(own, block if saved else None, block == last)
        saved = [record for record in made if record.kind == MACHINE_STATE and record.block == block + 1]
    pd.testing.assert_frame_equal(rows_of(made), rows_of(changes(clogging)), check_exact=True)


def test_the_rows_pass_through_the_later_stages(clogging):
    early = [record for record in clogging if record.block < clogging[0].block + 5]
    assert rows_of(replay_records(MachinePlan(CONTEXT, None, early[-1].block), early)).is_ongoing.tolist() == [True]
