"""The pages opened from disk in headless Chromium, with no network and a clock far from UTC."""

import pytest

from tests.browser import ALL_DRAWN, centre, chromium
from yasa_spark._present.report import links
from yasa_spark._present.report.folder import write_folder
from yasa_spark._present.report.pages import render_pages


@pytest.fixture(scope="module")
def visit(content, tmp_path_factory):
    folder = write_folder(tmp_path_factory.mktemp("report"), render_pages(content)).parent
    with chromium() as browser:
        page = browser.new_page(offline=True, timezone_id="Asia/Tokyo", viewport={"width": 1300, "height": 1400})
        troubles = []
        page.on("pageerror", troubles.append)
        page.on("requestfailed", troubles.append)

        def opened(name):
            page.goto((folder / name).as_uri())
            page.wait_for_function(ALL_DRAWN)
            assert troubles == []
            assert page.evaluate("window.ran") is None
            assert page.locator("img, .chart a").count() == 0
            return page

        yield opened


def test_the_fleet_page_filters_its_rows_and_leads_from_the_timeline_to_the_alarm(visit, odd_name):
    page = visit(links.INDEX)
    page.get_by_label("Filter the machines").fill("PUMP")
    assert page.locator("#machines tbody tr:visible .name").all_inner_texts() == ["P-02 / pump"]
    page.mouse.move(*centre(page.locator(".bars .point").last))
    page.wait_for_selector(".hovertext")
    page.mouse.down()
    page.mouse.up()
    page.wait_for_url("**/alarm-*.html")
    assert page.locator(".reason").inner_text().startswith(f"{odd_name} is high")


def test_the_heat_map_names_the_sensor_and_its_state_in_utc(visit, content, odd_name):
    page = visit(links.machine_page(content.machines[0]))
    box = page.locator(".gutter.rows .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 60.5 / 72, box["y"] + box["height"] / 4)
    assert page.locator(".hovertext .line").first.text_content() == odd_name
    assert page.locator(".hovertext .line").all_text_contents()[1:] == ["Flagged", "around 2025-03-03 12:30"]


def test_zooming_one_sensor_of_an_alarm_zooms_the_others(visit, content):
    machine = content.machines[0]
    page = visit(links.alarm_page(machine, machine.open_alarms[0]))
    ranges = "[...document.querySelectorAll('.chart')].map(chart => String(chart.layout.xaxis.range))"
    before = page.evaluate(ranges)
    x, y = centre(page.locator(".chart").first)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 200, y, steps=3)
    page.mouse.up()
    page.wait_for_function(f"before => {ranges}[1] !== before", arg=before[1])
    first, second, predictor, history = page.evaluate(ranges)
    assert first == second == predictor
    assert history == before[3]
    page.wait_for_timeout(400)
    page.mouse.dblclick(x, y, delay=30)
    page.wait_for_function(f"before => {ranges}[1].slice(0, 10) === before.slice(0, 10)", arg=before[1], timeout=5000)
