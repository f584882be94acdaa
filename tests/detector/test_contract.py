"""Causal, the same to the bit wherever the history is cut, and safe to save and restore."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
import pytest

from tests.detector.rig import DAY, START, STEP, forecast_of, machine, noise, period, run, series_of, span
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.reduce import reduce_readings
from yasa_spark._core.settings import Settings
from yasa_spark._core.settings.detection import DetectorSettings
from yasa_spark._detector import codec
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.evidence import Evidence
from yasa_spark._detector.factories import alarm_monitor, expected_monitor, sensor_monitor, stop_monitor
from yasa_spark._detector.replay import replay
from yasa_spark._studies.synthetic import Recipe, generate_machine

pytestmark = pytest.mark.usefixtures("mature")
GRID = Grid.of(Settings())
FINAL_AT = {"segments": "closed_ts", "regimes": "closed_ts", "alarms": "cleared_ts", "held_back": "closed_ts"}
STARTS_AT = {"flags": "start_ts", "models": "valid_from"}


def steps_of(series):
    first = min(GRID.step_at(times[0]) for times, _ in series.values()) // DAY * DAY
    length = max(GRID.step_at(times[-1]) for times, _ in series.values()) + 1 - first
    return {name: reduce_readings(*own, GRID, int(first), int(length)) for name, own in series.items()}


@pytest.fixture(scope="module")
def steps():
    """Load, stops, faults, an overhaul, a broken instrument, a valve, counters, a slow sensor and a ragged end."""
    made = generate_machine(
        Recipe(
            sensors=15,
            days=24.3,
            settling_days=10,
            faults=("siblings", "drift", "spike"),
            continuous=True,
            overhauls=1,
            fault_size=12,
        )
    )
    series = {name: (made.times, values) for name, values in made.values.items()}
    series["slow"] = made.times[::20], noise(24.3)[::20]
    return steps_of(series)


def feed(context, piece, cuts):
    """Every table and every sensor's evidence, with new monitors made from a checkpoint at each cut."""
    states, tables, evidence = {}, {}, {name: [] for name in piece}

    def keep(owner, rows, part=None):
        for name, table in rows.items():
            tables.setdefault((owner, name), []).extend(table.to_pylist())
            if part is not None:
                start, stop = GRID.start_of(part.first), GRID.start_of(part.stop)
                times = table[(FINAL_AT | STARTS_AT)[name]].cast(pa.int64()).to_numpy() - (name in FINAL_AT)
                assert ((start <= times) & (times < stop)).all()

    for start, stop in pairwise(cuts):
        parts = {name: own.cut(start, stop) for name, own in piece.items()}
        part = next(iter(parts.values()))
        monitors = {name: sensor_monitor(context, name, (), states.get(name)) for name in piece}
        stops, alarms = stop_monitor(context, states.get("stops")), alarm_monitor(context, states.get("alarms"))
        expected = expected_monitor(context, states.get("expected"))
        stopped = stops.advance(part.first, len(part), {name: own.mean for name, own in parts.items()})
        forecasts, off = expected.advance(parts, stopped), stopped.off
        for name, monitor in monitors.items():
            rows, found = monitor.advance(parts[name], off, forecasts[name])
            keep(name, rows, part)
            evidence[name].append(found)
        keep("alarms", alarms.advance(part.first, off, {name: found[-1] for name, found in evidence.items()}), part)
        monitors["alarms"] = alarms
        for name, monitor in monitors.items():
            provisional = monitor.provisional() if stop == cuts[-1] or start % 5 == 0 else {}
            keep(name, provisional if stop == cuts[-1] else {})
        states = {name: monitor.save() for name, monitor in (monitors | {"stops": stops, "expected": expected}).items()}
    return tables, {name: Evidence.join(found) for name, found in evidence.items()}


@pytest.mark.parametrize(
    ("kernel", "trusted_days", "cut_share"), [("rbf", None, 1.0), ("rbf", 9.4, 0.3), ("poly", None, 0.2)]
)
def test_cuts_and_checkpoints_change_no_bit(steps, kernel, trusted_days, cut_share):
    first, length = (steps["slow"].first * STEP - START) / (DAY * STEP), len(steps["slow"])
    periods = (period(first + 0.3, first + trusted_days, "normal"),) if trusted_days else ()
    context = MachineContext("P", "M", Settings(detector=DetectorSettings(kernel=kernel)), periods)
    inner = np.arange(DAY, length, DAY)
    inner = inner[np.random.default_rng(1).random(len(inner)) < cut_share].tolist()
    whole, whole_evidence = feed(context, steps, [0, length])
    cut, cut_evidence = feed(context, steps, [0, *inner, length])
    assert whole["alarms", "alarms"]
    assert cut == whole
    assert all(codec.dump(cut_evidence[name]) == codec.dump(whole_evidence[name]) for name in steps)


def test_nothing_depends_on_later_readings(steps):
    context = MachineContext("P", "M", Settings())
    whole, whole_evidence = feed(context, steps, [0, len(steps["slow"])])
    raised = [row["raised_ts"] for row in whole["alarms", "alarms"]]
    stop = GRID.step_at(int(raised[-1].timestamp()) * 10**6) - steps["slow"].first
    early, early_evidence = feed(context, steps, [0, stop])
    assert [row["raised_ts"] for row in early["alarms", "alarms"]] == raised
    assert all(
        early_evidence[name].severity.tobytes() == whole_evidence[name].severity[:stop].tobytes() for name in steps
    )
    for key, rows in early.items():
        final = [row for row in rows if not row.get("is_provisional")]
        for row, later in zip(final, whole[key], strict=False):  # BLAS may round a shorter block differently.
            assert row == {name: pytest.approx(it) if isinstance(it, float) else it for name, it in later.items()}


def test_a_checkpoint_does_not_grow_with_history():
    def saved(days):
        piece = steps_of(series_of(machine(1, days)))
        monitor = sensor_monitor(MachineContext("P", "M", Settings()), "s0")
        off = np.zeros(days * DAY, bool)
        monitor.advance(piece["s0"], off, forecast_of(MachineContext("P", "M", Settings()), piece["s0"], off))
        return monitor.save()

    for state in (saved(40), saved(300)):
        assert len(state) < 110_000


def test_a_stray_timestamp_costs_one_flag():
    times, values = series_of(machine(1, 6))["s0"]
    result = run(None, series={"s0": (np.append(7 * STEP, times), np.append(100.0, values))})
    silence = result.flags[result.flags.end_ts - result.flags.start_ts > 1]
    assert silence.status.tolist() == ["no_data"]
    assert len(result.flags) == 24 + 1 + 6 * 24
    assert (result.windows(4, 48).status == "scored").all()
    assert result.regimes.state.tolist() == ["learning", "no_data", "learning", "running"]


def test_a_sensor_has_no_flags_before_its_first_reading():
    values = machine(2, 8)
    values["s1"][: span(3.5, 0).start] = np.nan
    flags = run(values).flags.query("sensor == 's1'")
    assert flags.start_ts.min() == 3.5
    assert flags.status.iloc[0] == "learning"
    assert flags.status.iloc[-1] == "scored"


def test_segments_cover_the_readings_and_a_steady_sensor_stays_in_few():
    segments = run(machine(1, 60)).segments
    assert segments.start_ts.tolist() == [0, *segments.end_ts[:-1]]
    assert segments.n.sum() == 60 * DAY
    assert len(segments) <= 3
    assert segments.is_provisional.tolist() == [False] * (len(segments) - 1) + [True]


@pytest.mark.parametrize(("factor", "offset"), [(1e5, 0), (1e-6, 0), (1, 1e9), (1, -100)])
def test_units_and_offsets_change_no_verdict(factor, offset):
    values = machine(3, 12)
    values["s0"][span(9, 6)] += 8
    plain, converted = run(values), run({name: own * factor + offset for name, own in values.items()})
    assert len(plain.alarms) == 1
    assert converted.alarms.raised_ts.tolist() == plain.alarms.raised_ts.tolist()
    assert converted.flags.is_anomaly.tolist() == plain.flags.is_anomaly.tolist()
    # Damage is measured against a sensor's level, so around zero the same step is damage, and is then not learnt.
    assert converted.alarms.category.tolist() == ["damage" if offset == -100 else "change"]
    is_alike = ~(plain.flags.end_ts > converted.alarms.damage_ts[0])
    np.testing.assert_allclose(converted.flags.score[is_alike], plain.flags.score[is_alike], atol=0.02)


def test_a_frame_of_readings_gives_the_same_tables_in_any_order():
    readings = generate_machine(Recipe(sensors=3, days=5, settling_days=4)).readings()
    ordered, shuffled = replay(readings, Settings()), replay(readings.sample(frac=1, random_state=0), Settings())
    assert len(ordered["flags"]) == 3 * 5 * 24
    assert all(ordered[name].equals(shuffled[name]) for name in ("segments", "flags", "alarms", "regimes"))
