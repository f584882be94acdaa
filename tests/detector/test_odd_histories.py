"""Whatever a sensor sends, the replay ends with a well-formed verdict on every window."""

import numpy as np
import pytest

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.periods import Period
from yasa_spark._core.settings import Settings
from yasa_spark._core.settings.detection import DetectorSettings
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import replay_machine


def odd_stretch(rng, length):
    noise = rng.standard_normal(length)
    shapes = [
        noise,
        noise.cumsum(),
        np.round(noise / 2),
        np.zeros(length),
        np.linspace(0, 1, length),
        np.full(length, np.nan),
        np.where(noise > 2, 1e42, noise),
        np.where(rng.random(length) < 0.5, np.nan, noise),
        np.exp(4 * noise),
        np.arange(length) // 50 % 2,
    ]
    return shapes[rng.integers(len(shapes))] * rng.choice([1, 1, 1e-12, 1e9]) + rng.choice([0, 0, 50, -1e9])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(15))
def test_odd_readings_and_settings_give_sound_flags(seed):
    rng = np.random.default_rng(seed)
    window = str(rng.choice(["1h", "1h", "7min", "1s", "3d"]))
    learning, adoption = (window if rng.random() < 0.3 else None for _ in range(2))
    detector = DetectorSettings(learning=learning, adoption=adoption)
    settings = Settings(window=window, steps_per_window=int(rng.choice([4, 7, 12, 30])), detector=detector)
    grid = Grid.of(settings)
    length, first = 12 * grid.steps_per_block, int(rng.integers(-5000, 5000))
    series = {}
    for name in "abcd":
        parts = rng.integers(1, 4)
        values = np.concatenate([odd_stretch(rng, length // parts) for _ in range(parts)])
        kept = np.arange(0, len(values), rng.choice([1, 1, 1, 5, 40]))
        series[name] = grid.start_of(first + kept), values[kept]
    start = grid.start_of(first + int(rng.integers(length // 2)))
    periods = (Period(start, start + int(grid.window * rng.choice([0.5, 2, 30])), "normal"),) * (seed % 3 == 0)
    tables = replay_machine(MachineContext("P", "M", settings, periods), series)
    flags, alarms = tables["flags"].to_pandas(), tables["alarms"].to_pandas()
    scored = flags.status == "scored"
    assert not flags.duplicated(["sensor", "start_ts"]).any()
    assert flags.score[scored].between(0, 1).all()
    assert flags.score[~scored].isna().all()
    assert set(flags.model_id[scored]) <= set(tables["models"]["model_id"].to_pylist())
    assert alarms.score.between(0.5, 1).all()
    assert all(sum(share for _, share in shares) == pytest.approx(1) for shares in alarms.shares)


def degenerate_tag(rng, length, others):
    noise, steps = rng.standard_normal(length), np.arange(length)
    low, high = np.sort(rng.choice([0, 1, 72.3, 75.1, -4.5, 1e-9], 2, replace=False))
    shapes = [
        np.full(length, low),
        np.where(noise > 0, low, high),
        np.where(steps // 300 % 2, low, high),
        np.where(steps < rng.integers(length), low, high),
        low + steps * high / 1000,
        50 + noise,
        others[-1] if others else noise,
        1.8 * others[0] + 32 if others else noise,
    ]
    tag = shapes[rng.integers(len(shapes))] * rng.choice([1, 1, 1, 1e-30, 1e-300, 1e12])
    arrives, leaves = np.sort(rng.integers(-length, 2 * length, 2)) if rng.random() < 0.4 else (0, length)
    is_read = (steps >= arrives) & (steps < leaves) & (rng.random(length) < rng.choice([1, 1, 0.1, 0.002]))
    return np.where(is_read, tag, np.nan)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(24))
def test_a_whole_machine_of_degenerate_tags_causes_no_error(seed):
    """Windows of hours, so that months of trends are read too. The replay raises if any part fails."""
    rng = np.random.default_rng(seed)
    settings = Settings(window=str(rng.choice(["6h", "12h"])))
    grid, tags = Grid.of(settings), []
    for _ in range(rng.integers(1, 9)):
        tags.append(degenerate_tag(rng, 14 * grid.steps_per_block, tags))
    tags[0][0] = 1.0
    kept = {
        f"{rng.choice(['tag', 'vibration', 'speed'])} {n}": np.flatnonzero(~np.isnan(tag)) for n, tag in enumerate(tags)
    }
    series = {name: (grid.start_of(at), tag[at]) for (name, at), tag in zip(kept.items(), tags, strict=True) if len(at)}
    flags = replay_machine(MachineContext("P", "M", settings), series)["flags"].to_pandas()
    assert set(flags.sensor) == set(series) and "error" not in set(flags.status)
    assert flags.score[flags.status == "scored"].between(0, 1).all()
