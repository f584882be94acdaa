from datetime import datetime
from pathlib import Path

import pytest

from tests.ingest.driver import workbook
from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import Period
from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.times import parse_time
from yasa_spark._ingest.lists.periods_file import read_periods

HEADER = "platform,machine,start_ts,end_ts,kind\n"
NAMES = HEADER.strip().split(",")
PLAIN = HEADER + "São,007,2025-01-02,2025-01-13T03:00:00+02:00,normal\n"


def periods(tmp_path, data, **settings):
    (tmp_path / "periods").write_bytes(data.encode() if isinstance(data, str) else data)
    return read_periods(tmp_path / "periods", IngestSettings(**settings))


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        ("Trusted\r\n\r\n" + PLAIN.replace(",", "; ").replace("normal", "Normal") + ";;;;\n").encode("cp1252"),
        PLAIN.replace("normal", "normal,after the overhaul") + PLAIN,
        "Kind;Start;End;Machine;Platform\nNORMAL;02.01.25;13.01.25 01:00;007;Sa\u0303o\n",
        HEADER + 'São,007,1/2/2025,"Jan 13, 2025 1:00 AM",normal\nSão,007,1/2/2025,1/13/2025 1:00,normal\n',
        HEADER + "São,007,45659,45670.0416667,normal\n",
        workbook(
            Notes=[["By Ana"]],
            Periods=[NAMES, ["São", "007", datetime(2025, 1, 2), datetime(2025, 1, 13, 1), "normal"]],
        ),
    ],
    ids=range(8),
)
def test_periods_read_the_same_however_they_were_saved(tmp_path, data):
    period = Period(parse_time("2025-01-02"), parse_time("2025-01-13 01:00"), "normal")
    assert periods(tmp_path, data, timezone="Asia/Tokyo") == {("São", "007"): (period,)}


@pytest.mark.parametrize(
    "name, start", [("periods_day_first.csv", "06:00"), ("periods_nbsp.csv", "00:00"), ("periods.xlsx", "00:00")]
)
def test_periods_as_people_type_them(name, start):
    found = read_periods(Path(__file__).parent / "exports" / name)
    assert len(found) == 10 and found["North", "pump 0"][0].start == parse_time(f"2025-01-14 {start}")


def test_the_date_order_is_settled_by_the_ends_or_by_the_setting(tmp_path):
    def start(row, **settings):
        return periods(tmp_path, f"{HEADER}p,m,{row},fault\n", **settings)["p", "m"][0].start

    assert start("10/03/2025,02/04/2025") == parse_time("2025-03-10")
    assert start("03/04/2025,05/04/2025", date_order="mdy") == parse_time("2025-03-04")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("platform,machine,start_ts,kind\n", "no column end_ts"),
        (HEADER + "p,m,2025-01-01,2025-01-02,fine", "line 2: kind is 'fine'"),
        (HEADER + "p,m,soon,2025-05-02,fault", "line 2, start_ts: 'soon' is not a time"),
        (HEADER + "p,m,2025-05-02,,fault", "line 2, end_ts: '' is not a time"),
        (HEADER + "p,m,03/04/2025,2025-05-02,fault", "'03/04/2025', can be read as dmy or mdy"),
        (HEADER + "p,m,25-03-14,25-04-15,fault", "can be read as dmy or ymd"),
        (HEADER + "p,m,13/04/2025,14/04/2025,fault\np,m,04/15/2025,16/04/2025,fault", "line 3.*another date order"),
        (HEADER + "p,m,2025-01-02,2025-01-01,fault", "not after"),
        (HEADER + "p,,2025-01-01,2025-01-02,fault", "machine is empty"),
        (workbook(P=[NAMES, ["p", "m", datetime(2025, 1, 4), "13/04/2025", "fault"]]), "swapped day and month"),
    ],
    ids=range(10),
)
def test_a_bad_periods_file_names_the_line_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"^periods file .*{message}"):
        periods(tmp_path, text)
