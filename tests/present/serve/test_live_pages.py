"""A real server on a real output. The tests share both, and follow one another as a shift would."""

import json
import re
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pandas as pd
import pytest
import requests

from tests.browser import ALL_DRAWN, centre, chromium
from tests.support import day, hot_bearing, read_table, write_lake
from yasa_spark._cli.main import run_command
from yasa_spark._core.times import DAY
from yasa_spark._present.addresses import path_to
from yasa_spark._present.serve import details, pages
from yasa_spark._present.serve.access import Access
from yasa_spark._present.serve.output import LiveOutput
from yasa_spark._present.serve.server import web_server
from yasa_spark._storage import lease, runs
from yasa_spark._storage.host_lock import host_lock
from yasa_spark._storage.store import Store

TOKEN = "a-token-of-some-length"
MARKUP = """</script><img src=x onerror="window.ran=1">'{{ 7*7 }} ${x} \\"""
HOT, BEARING = "K/1 é?#%2F", f"../bearing {MARKUP}"
MACHINE, SENSOR = path_to("machines", "P", HOT), path_to("sensors", "P", HOT, BEARING)
BEARER = {"Authorization": f"Bearer {TOKEN}", "Prefer": "wait=60"}


@contextmanager
def serving(output, **options):
    def run():
        with suppress(OSError):  # Its socket is closed under it.
            server.run()

    listener = socket.create_server(("127.0.0.1", 0))
    with web_server(output, listener, Access(TOKEN, **options)) as server:
        threading.Thread(target=run, daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"


@pytest.fixture(scope="module")
def plant(spark, tmp_path_factory):
    """Scored to day 11. One machine has had a hot bearing since day 9. Its sister's was too cool for half of day 7."""
    folder, readings = tmp_path_factory.mktemp("served"), hot_bearing(HOT, 13)
    is_bearing = readings.sensor == "bearing"
    moves = 35 * (readings.ts >= day(9)) + 9 * readings.ts.between(day(7), day(7.5))
    readings = pd.concat([readings, readings.assign(machine="..", value=readings.value - is_bearing * moves)])
    lake = write_lake(readings.replace({"sensor": {"bearing": BEARING}}), folder / "lake.parquet")
    (folder / "tags.csv").write_text("tag,unit,part,alarm_above\n*bearing*,°C,<b>drive end,120\n")
    store = Store(spark, str(folder / "out"))

    def yasa(command, *arguments):
        given = [lake, "--tag-map", folder / "tags.csv"] * (command == "run")
        assert run_command([command, *given, "--out", store.location, *arguments]) == 0

    yasa("run", "--until", day(11).isoformat())
    output = LiveOutput(store)
    with serving(output) as address:

        def get(path):
            return requests.get(address + path, headers=BEARER)

        (alarm,) = get("/api/alarms").json()["alarms"]
        page = f"/alarms/{alarm['alarm_id']}"
        yield SimpleNamespace(address=address, store=store, output=output, yasa=yasa, get=get, alarm=page)


def feedback(plant):
    return read_table(plant.store.location, "feedback").to_pandas().sort_values("given_ts")


def charts_in(response):
    assert response.status_code == 200, response.text
    return [json.loads(text) for text in re.findall('application/json">(.*?)</script>', response.text)]


def drawn(chart, name):
    return [part for part in chart["data"] if part.get("name") == name]


def test_ten_readers_at_once_get_every_page_whole_with_names_as_text(plant):
    paths = ["/", MACHINE, plant.alarm, SENSOR, path_to("sensors", "P", "..", "flow")] * 2
    with ThreadPoolExecutor(10) as pool:
        for response in pool.map(plant.get, paths):
            assert charts_in(response) and "Data up to 2025-01-16 23:50" in response.text
            assert "<img" not in response.text and "data-loading" not in response.text and TOKEN not in response.text


def test_the_fleet_is_searched_by_machine_state_and_sensor(plant):
    def listed(search):
        table = plant.get(f"/?q={search}").text.partition('id="machines"')[2].partition("</table>")[0]
        return re.findall('class="name"><a href="([^"]+)', table)

    both = [MACHINE, "/machines/P%2F.."]
    assert (listed(""), listed("FLOW"), listed("damage"), listed("k/1 flow")) == (both, both, both[:1], both[:1])
    assert listed("nothing") == []
    assert path_to("sensors", "P", HOT, "flow") in plant.get("/?q=flow").text


def test_a_sensor_has_its_limit_baseline_and_sister_and_says_why_it_raised_no_alarm(plant):
    own, both = charts_in(plant.get(f"{SENSOR}?with=P/.."))
    assert [part["y"][0] for part in drawn(own, "Limit")] == [120]
    assert [part["y"][0] for part in drawn(own, "Baseline")] == pytest.approx([57.5, 61.5], abs=0.5)
    assert drawn(own, "Expected range") and drawn(own, "Segments")
    assert [round(max(part["y"]) / 10) for part in both["data"]] == [10, 6]
    sister = path_to("sensors", "P", "..", BEARING)
    assert "Why there was no alarm" in plant.get(sister).text
    assert "Why there was no alarm" not in plant.get(f"{sister}?from=2025-01-15").text


def test_a_span_without_readings_is_an_empty_chart(plant):
    assert "no reading in this span" in plant.get(f"{SENSOR}?from=1950-01-01&to=1950-02-01").text
    for page in (MACHINE, plant.alarm):
        assert charts_in(plant.get(f"{page}?from=2031-01-01&to=2031-01-01T00:00:01Z"))


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/alarms/none", 404, "no alarm"),
        ("/machines/P/K", 404, "The nearest is"),
        (f"{SENSOR}x", 404, "no sensor"),
        (f"{SENSOR}?from=lately", 400, "is not a time"),
        (f"{SENSOR}?from=2025-02-01&to=2025-01-01", 400, "must lie before"),
        (f"{MACHINE}?from=1990-01-01", 400, "at most 3,660 days"),
        (f"{SENSOR}?from=9999-12-30", 400, "1900 and 2200"),
        (f"{SENSOR}?with=P/other", 400, "another machine"),
        (f"{SENSOR}?" + "&".join(f"with={n}" for n in range(6)), 400, "at most 5"),
        ("/?q=" + "x" * 201, 400, "at most 200"),
        ("/api/alarms?limit=5001", 400, "to 5,000"),
        ("/?q=" + "x" * 40_000, 431, "Too Large"),
    ],
    ids=range(12),
)
def test_what_is_unknown_or_too_large_is_refused_with_its_cause(plant, path, status, words):
    response = plant.get(path)
    assert response.status_code == status and words in response.text


def test_charts_that_cannot_be_read_leave_the_answers_and_are_tried_again(plant, monkeypatch):
    page = f"{plant.alarm}?from=2025-01-14"
    monkeypatch.setattr(details, "add_stretches", lambda *_: 1 / 0)
    response = plant.get(page)
    assert response.status_code == 503 and "cannot be read" in response.text and 'value="real"' in response.text
    monkeypatch.undo()
    assert charts_in(plant.get(page))


def test_an_answer_is_stored_once_while_a_run_holds_the_output_and_a_dead_run_is_shown(plant):
    def post(_):
        body = {"verdict": "shelved", "shelve": "7d", "note": MARKUP, "author": "day shift"}
        return requests.post(f"{plant.address}/api{plant.alarm}/feedback", json=body, headers=BEARER).json()["is_new"]

    history = runs.read_history(plant.store)
    run = lease.new_run(history, settings=history.finished["settings"], is_rebuild=False)
    writer = Store(plant.store.spark, plant.store.location)
    with pytest.raises(OSError), host_lock(writer), lease.lease(writer, history, run), ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(post, range(2))) == [False, True]
        assert "Runs are failing" not in plant.get("/").text
        raise OSError("disk full")
    assert feedback(plant)[["verdict", "note", "given_by"]].to_numpy().tolist() == [["shelved", MARKUP, "day shift"]]
    listed = plant.get("/api/alarms?open=true").json()
    assert listed["alarms"][0]["shelved_until_ts"] and "disk full" in listed["warnings"][0]
    assert "Runs are failing" in plant.get(SENSOR).text
    assert "Runs are overdue" in plant.output.warnings(time.time_ns() // 1000 + 3 * DAY)[1]


def test_behind_a_proxy_links_keep_its_path_and_its_user_signs(plant):
    with serving(plant.output, public_url="https://plant.example/yasa", user_header="X-User") as address:
        headers = BEARER | {"Host": "plant.example", "Origin": "https://plant.example", "X-User": "joão".encode()}
        page = requests.get(f"{address}/yasa{plant.alarm}", headers=headers).text
        assert all(link.startswith(("/yasa/", "data:")) for link in re.findall('(?:href|src|action)="([^"]+)', page))
        form = {"verdict": "seen", "author": "another", "form_key": re.search('form_key" value="(\\w+)', page)[1]}
        stored = requests.post(f"{address}/yasa{plant.alarm}", form, headers=headers, allow_redirects=False)
        assert stored.headers["Location"] == f"/yasa{plant.alarm}?done=stored"
        cookie = requests.get(f"{address}/yasa/?token={TOKEN}", allow_redirects=False).headers["Set-Cookie"]
        assert "Secure" in cookie and "Path=/yasa" in cookie
    assert feedback(plant).given_by.iloc[-1] == "joão"


@contextmanager
def visiting(**screen):
    with chromium() as browser:
        page, troubles = browser.new_page(timezone_id="Asia/Tokyo", **screen), []
        page.set_default_timeout(90_000)
        page.on("pageerror", troubles.append)
        page.on("request", lambda sent: sent.url.startswith(("http://127.0.0.1", "data:")) or troubles.append(sent))
        page.on("console", lambda said: "Content Security Policy" in said.text and troubles.append(said.text))
        yield page
        assert troubles == [] and page.evaluate("window.ran") is None


@pytest.mark.slow
def test_on_a_phone_no_page_is_wider_than_the_screen_and_maintenance_can_be_entered_and_withdrawn(plant):
    with visiting(viewport={"width": 375, "height": 700}, is_mobile=True, has_touch=True) as page:
        for path in (f"/?token={TOKEN}", plant.alarm, f"{SENSOR}?with=P/..", MACHINE):
            page.goto(plant.address + path)
            page.wait_for_function(ALL_DRAWN)
            assert page.evaluate("document.documentElement.scrollWidth") <= 375 and TOKEN not in page.url
        page.get_by_label("Work began").fill("2025-02-01T06:00")
        page.locator("[name=part]").select_option("<b>drive end")
        page.get_by_role("button", name="Record maintenance").tap()
        page.get_by_text("The rest stays watched.").wait_for()
        page.get_by_role("button", name="Withdraw").tap()
        page.get_by_text("That is withdrawn.").wait_for()
    work, withdrawal = feedback(plant).tail(2).itertuples()
    assert (work.verdict, withdrawal.verdict, work.start_ts) == ("maintenance", "withdrawn", day(26.25))
    assert list(work.sensors) == list(withdrawal.sensors) == [BEARING]


@pytest.mark.slow
def test_from_a_message_to_an_answered_alarm_and_its_effect(plant, hook, monkeypatch):
    alarm_id = plant.alarm.rpartition("/")[2]
    plant.yasa("feedback", alarm_id, "--shelve", "1d")
    plant.yasa("feedback", alarm_id, "--withdraw")
    plant.yasa("notify", "--url", hook.url, "--link", plant.address)
    (link,) = re.findall(r"http\S+/alarms/\S+", " ".join(each["message"] for each in hook.received))
    monkeypatch.setattr(pages, "BRIEF_SECONDS", 0)
    with visiting(viewport={"width": 1300, "height": 1000}) as page:
        page.goto(link)
        page.get_by_label("Token").fill(TOKEN)
        page.keyboard.press("Enter")
        page.get_by_label("Note").fill(MARKUP)
        page.wait_for_function(ALL_DRAWN)
        assert page.url == link and "Shelved" not in page.inner_text("#answer")

        times = "document.querySelector('.chart').data.find(part => part.name === 'Readings').x"
        before, (x, y) = page.evaluate(times), centre(page.locator(".chart").first)
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 200, y, steps=3)
        page.mouse.up()
        page.wait_for_url(re.compile("from="))
        page.wait_for_function(ALL_DRAWN)
        after = page.evaluate(times)
        assert before[0] < after[0] < after[-1] < before[-1]

        assert "healthy baseline" in page.inner_text("#answer")
        page.get_by_label("Your name").fill("night shift")
        page.get_by_role("button", name="False").dblclick()
        assert f"by night shift: {MARKUP}" in page.inner_text(".said")
        assert feedback(plant).verdict.tolist()[-2:] == ["withdrawn", "false"]

        plant.yasa("run")
        while page.reload() and "is being read" in page.inner_text("#warnings"):
            time.sleep(1)
        assert "it was called false" in page.inner_text("main") and page.inner_text("#warnings") == ""
        assert "Data up to 2025-01-18 23:50" in page.inner_text("nav")
