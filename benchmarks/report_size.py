"""How large a report is when every limit is reached, and how long its pages take to open. Needs no Spark.

    python -m benchmarks.report_size

The content is random: 1,000 machines, each with a year of 250 sensors.
"""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

from yasa_spark._core.times import DAY, HOUR
from yasa_spark._present.report import Selection, limits
from yasa_spark._present.report.content import (
    AlarmSummary,
    Cell,
    Explanation,
    HeatMap,
    MachineSummary,
    RegimeSpan,
    Report,
    Trace,
    Unwatched,
)
from yasa_spark._present.report.folder import write_folder
from yasa_spark._present.report.pages import render_pages

YEAR = 365 * DAY
SENSORS = [f"PT-{number} discharge pressure" for number in range(250)]
REASON = f"{SENSORS[0]} shows a shift in level, and 2 more sensors are off."
RNG = np.random.default_rng(0)


def spans(count: int) -> pd.DataFrame:
    edges = np.linspace(0, YEAR // HOUR, count + 1).astype(np.int64) * HOUR
    return pd.DataFrame({"start": edges[:-1], "end": edges[1:]})


def trace() -> Trace:
    mean = RNG.normal(140, 1, limits.TRACE_POINTS)
    readings = pd.DataFrame({"ts": spans(len(mean)).start, "mean": mean, "low": mean - 1, "high": mean + 1})
    flagged = RNG.random(limits.TRACE_WINDOWS) < 0.2
    windows = spans(len(flagged)).assign(status="scored", is_anomaly=flagged, expected_low=137, expected_high=143)
    segments = spans(limits.TRACE_SEGMENTS).assign(slope=0.0, intercept=140.0)
    return Trace(0, YEAR, readings, windows.assign(reason=REASON, expected=RNG.normal(140, 1, len(flagged))), segments)


def machine(rank: int) -> MachineSummary:
    unwatched = [Unwatched(sensor, "no_data", 0, None) for sensor in SENSORS[: limits.UNWATCHED_PER_MACHINE]]
    made = MachineSummary(
        "P-01", f"compressor-{rank}", 0, YEAR, len(SENSORS), "running", 0, False, 50, unwatched, 200, 4, []
    )
    if rank < limits.TIMELINE_MACHINES:
        shares = dict.fromkeys(SENSORS[: limits.LISTED_SHARES], 1 / limits.LISTED_SHARES)
        starts = spans(limits.ALARMS_PER_MACHINE).start.tolist()[::-1]
        made.alarms = [AlarmSummary(str(start), start, start + 6 * HOUR, 0.8, REASON, shares) for start in starts]
    if rank < Selection.pages:
        stretches = spans(limits.STRETCHES_PER_MACHINE).to_numpy().tolist()
        made.stretches = [RegimeSpan(start, end, "running", start % 7) for start, end in stretches]
        made.heat_map = HeatMap(0, DAY, SENSORS, RNG.integers(0, len(Cell), (len(SENSORS), 365), np.int8))
        made.histories = {sensor: trace() for sensor in SENSORS[: limits.SENSORS_PER_MACHINE]}
        for alarm in made.alarms[: limits.EXPLAINED_ALARMS // Selection.pages]:
            traces = {sensor: trace() for sensor in SENSORS[: limits.SENSORS_PER_ALARM]}
            predictors = {sensor: trace() for sensor in SENSORS[-limits.PREDICTORS_PER_ALARM :]}
            made.explanations[alarm.alarm_id] = Explanation(traces, trace(), predictors)
    return made


def time_pages(folder: Path) -> None:
    """Open the largest page of each kind in a fresh browser context, and wait until every chart is drawn."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        for kind in ("index", "machine", "alarm"):
            path = max(folder.glob(f"{kind}*.html"), key=lambda path: path.stat().st_size)
            page = browser.new_page(offline=True)
            started = time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_function("!document.querySelector('.chart:not(.drawn)')")
            print(f"{kind:8} {path.stat().st_size / 1e3:5.0f} kB, opens in {time.perf_counter() - started:.1f} s")
        browser.close()


def main() -> None:
    machines = [machine(rank) for rank in range(limits.LISTED_MACHINES)]
    with tempfile.TemporaryDirectory() as work:
        started = time.process_time()
        folder = write_folder(Path(work), render_pages(Report(machines, len(machines), HOUR, YEAR))).parent
        sizes = [path.stat().st_size for path in folder.iterdir()]
        print(f"{len(sizes)} files, {sum(sizes) / 1e6:.0f} MB, written in {time.process_time() - started:.1f} s of CPU")
        print(f"this process holds {psutil.Process().memory_info().rss / 1e6:.0f} MB")
        time_pages(folder)


if __name__ == "__main__":
    main()
