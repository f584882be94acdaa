import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.errors import InputError
from yasa_spark._core.times import DAY, HOUR, SECOND
from yasa_spark._present.report import links, wording, writer
from yasa_spark._present.report.charts.parts import numbers
from yasa_spark._present.report.charts.sensor import sensor_chart, value_range
from yasa_spark._present.report.content import TagNotes
from yasa_spark._present.report.folder import check_folder, write_folder
from yasa_spark._present.report.pages import render_pages
from yasa_spark._present.report.queries.predictors import predictors_of
from yasa_spark._present.report.queries.traces import BATCH, drawable, thin_blocks
from yasa_spark._storage.runs import RunHistory


def test_every_link_leads_to_a_file_of_the_report(content, tmp_path):
    write_folder(tmp_path, render_pages(content))
    pages = [path.read_text("utf-8") for path in tmp_path.glob("*.html")]
    targets = {target for page in pages for target in re.findall(r'(?:href|src)="([^"]+)"', page)}
    assert len(pages) == 3
    assert targets - {"data:,"} == {path.name for path in tmp_path.iterdir()}


def test_the_pages_show_trends_verdicts_and_the_command_to_answer(content):
    alarm, machine, fleet = (html for _, html in render_pages(content))
    assert "<b>25%</b><span>real, of 4 reviewed alarms" in fleet
    for page in (fleet, machine):
        assert re.search("Rising by 3.5 .* a week.*between 2025-03-21 and 2025-03-31", page, re.S)
    for page in (machine, alarm):
        assert "yasa feedback --out DIR a1 --verdict false" in page
    assert "What explains" in alarm and ">Real</span> 2025-03-04" in alarm
    assert ">Maintenance</span>" in machine


def test_damage_is_shown_first_with_its_present_size_beside_the_other_open_alarms(content, odd_name):
    troubled, calm = content.machines
    (change,) = troubled.alarms
    dates = {"damaged": change.raised, "worsened": change.raised + HOUR}
    damage = replace(change, reason="It began.", condition=f"{odd_name} is 9 too high.", **dates)
    alarms = [damage, replace(change, alarm_id="a2")]
    machines = [replace(troubled, open_alarms=alarms, alarms=alarms), replace(calm, is_young=True)]
    alarm, machine, fleet = (html for _, html in render_pages(replace(content, machines=machines)))
    for page in (machine, fleet):
        assert page.index("is 9 too high.") < page.index(" is high")
    for page in (alarm, machine, fleet):
        assert '"badge damage">Damage' in page and "markedly worse since 2025-03-03 02:00" in page
        assert odd_name not in page
    assert "First reason: It began." in alarm and " was held back." in machine
    assert "<b>2</b><span>open alarms" in fleet and "<b>1</b><span>of 2 machines damaged" in fleet
    assert fleet.count("This machine is young") == 1


def test_the_sensors_that_explain_one_are_found_outside_stops():
    grid, random = Grid(HOUR), np.random.default_rng(0)
    load, air, other = np.repeat(random.normal(size=(3, 48)), 12, axis=1)
    values = {"load": load, "air": air, "other": other, "oil": 2 * load + air + random.normal(0, 0.3, 576)}
    for name in ("other", "oil"):
        values[name][:120] -= 100
    rows = [(name, day, own.reshape(2, -1)[day].tobytes()) for name, own in values.items() for day in (0, 1)]
    blocks = pd.DataFrame(rows, columns=["sensor", "block", "data"])
    assert predictors_of(blocks, "oil", range(2), [(0, 10 * HOUR)], grid) == ["load", "air"]


def test_machines_whose_names_differ_only_in_case_or_punctuation_get_their_own_pages(content):
    keys = [("a", "b c"), ("a b", "c"), ("A", "b c"), ("../a", "b/c"), ("泵", "一"), ("泵", "二"), ("x" * 999, "")]
    names = {links.machine_page(replace(content.machines[0], platform=platform, name=name)) for platform, name in keys}
    assert len(names) == len(keys)
    assert all(links.PAGE_NAME.fullmatch(name) and len(name) < 80 for name in names)


def test_a_new_report_removes_old_pages_and_nothing_else(content, tmp_path):
    write_folder(tmp_path, render_pages(content))
    (tmp_path / "alarm-notes.html").write_text("mine")
    check_folder(tmp_path)
    write_folder(tmp_path, render_pages(replace(content, machines=content.machines[1:])))
    assert {path.name for path in tmp_path.glob("*.html")} == {"index.html", "alarm-notes.html"}


def test_another_index_page_and_a_folder_that_is_a_file_are_refused(tmp_path):
    (tmp_path / "index.html").write_text("our intranet")
    with pytest.raises(InputError, match="not a yasa report"):
        check_folder(tmp_path)
    with pytest.raises(InputError, match="cannot be written"):
        write_folder(tmp_path / "index.html", [])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, "Quiet"),
        ({"is_young": True}, "Still learning"),
        ({"is_silent": True}, "No new data"),
        ({"unwatched_count": 1}, "Partly watched"),
        ({"unwatched_count": 2}, "Not watched"),
        ({"unwatched_count": 2, "state": "learning"}, "Still learning"),
        ({"state": "off", "unwatched_count": 2, "idle_count": 2, "watched_share": 0}, "Stopped"),
        ({"watched_share": 0.01}, "Partly watched"),
        ({"unwatched_count": 1, "idle_count": 1}, "Quiet"),
        ({"unwatched_count": 2, "idle_count": 2, "watched_share": 0}, "Not watched"),
    ],
)
def test_only_a_machine_that_is_fully_judged_is_called_quiet(content, change, words):
    assert wording.verdict(replace(content.machines[1], **change))[1] == words


def test_a_stop_does_not_flatten_the_chart(trace):
    low, high = value_range(trace, [])
    assert 45 < low < 48
    assert 61 < high < 64
    widened = trace.windows.assign(expected_low=trace.windows.expected_low.where(trace.windows.index != 14, -900))
    assert value_range(replace(trace, windows=widened), []) == [low, high]


def test_a_near_limit_and_the_baseline_are_in_view_and_a_far_limit_does_not_flatten_the_chart(trace):
    chart = sensor_chart(trace, None, [], TagNotes(alarm_above=80, alarm_below=-900), overview=False, baseline=(40, 51))
    levels = [(part["name"], part["y"][0]) for part in chart["data"] if part["name"] in ("Limit", "Baseline")]
    assert levels == [("Baseline", 40), ("Baseline", 51), ("Limit", 80), ("Limit", -900)]
    low, high = chart["layout"]["yaxis2"]["range"]
    assert 35 < low < 40 and 80 < high < 85


def test_a_segment_that_outlasts_the_chart_is_cut_on_its_line(trace, content):
    segments = sensor_chart(trace, content.machines[0].open_alarms[0], [], TagNotes(), overview=False)["data"][-1]
    assert segments["x"][4] == "2025-03-04T00:00:00"
    assert segments["y"][3:] == [60, pytest.approx(60 + 1e-6 * 86400), None]


def test_a_sensor_without_readings_flags_or_segments_still_has_a_chart(trace, content):
    empty = replace(trace, readings=trace.readings[:0], windows=trace.windows[:0], segments=trace.segments[:0])
    chart = sensor_chart(empty, content.machines[0].open_alarms[0], [], TagNotes(), overview=False)
    assert [part["y"] for part in chart["data"]] == [[], []]


def test_rounding_keeps_small_changes_on_a_large_offset():
    assert numbers([1e9 + 0.001, 1e9 + 0.002, np.inf]) == pytest.approx([1e9 + 0.001, 1e9 + 0.002, None], abs=1e-6)


def test_a_slow_sensor_is_drawn_as_a_line_that_breaks_only_at_a_real_gap():
    means = np.full(100, np.nan)
    means[[0, 4, 8, 12, 60, 64]] = 1
    assert drawable(means).tolist() == [0, 4, 8, *range(12, 61), *range(64, 100)]


def test_a_year_of_one_second_windows_is_thinned_batch_by_batch_and_keeps_its_spike():
    grid, means = Grid(SECOND), np.zeros(288)
    means[100] = 7
    row = {
        "number": 0,
        "since": 0,
        "till": 365 * DAY,
        "batch": 1000,
        "block": 1000 * BATCH + 5,
        "data": means.tobytes(),
    }
    points = thin_blocks(pd.DataFrame([row]), grid)
    assert len(points) == 2
    assert points.ts[points["mean"] == 7].tolist() == [grid.start_of(row["block"] * 288 + 100)]


def test_what_a_finished_run_held_back_or_failed_at_is_on_every_page(content):
    warning = writer._warning(RunHistory({"message": "the trends of P/<M> failed"}))
    pages = dict(render_pages(replace(content, warnings=(warning,))))
    assert len(pages) == 3 and all("the trends of P/&lt;M&gt; failed" in page for page in pages.values())
