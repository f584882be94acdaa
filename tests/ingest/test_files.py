import bz2
import gzip
import random
from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest

from tests.ingest.driver import archive, read, read_files, workbook
from yasa_spark._core.errors import InputError
from yasa_spark._ingest.formats import decoding, limits

A, B = "2025-03-24 10:00:00", "2025-03-24 10:05:00"
TEXT = f"Data;Pressão °C\n{A};0,1\n{B};1,234\n"
CLEAN = {"Pressão °C": [(A, 0.1), (B, 1.234)]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_encodings_line_ends_and_compression_change_nothing(encoding, ending, pack):
    assert read(pack(TEXT.replace("\n", ending).encode(encoding))).series == CLEAN


@pytest.mark.parametrize(
    "name, encoding",
    [
        ("Давление", "cp1251"),
        ("入口压力", "gbk"),
        ("温度", "gbk"),
        ("Ток", "cp1251"),
        ("압력", "cp949"),
        ("吸込圧力", "cp932"),
    ],
)
def test_another_code_page_is_refused_until_it_is_named(name, encoding):
    data = f"time,{name}\n{A},1\n".encode(encoding)
    with pytest.raises(InputError, match=r"ingest\.encoding"):
        read(data)
    assert read(data, encoding=encoding).values == {name: [1]}


@pytest.mark.parametrize("zone", [None, "America/Sao_Paulo"])
@pytest.mark.parametrize("unit", ["ns", "us", "ms"])
@pytest.mark.parametrize("kind", ["float32", "float64", "str", "category"])
def test_parquet_gives_the_same_readings(zone, unit, kind):
    index = pd.to_datetime([A, B]).as_unit(unit)
    index = index.tz_localize("UTC").tz_convert(zone) if zone else index
    frame = pd.DataFrame({"Pressão °C": [0.1, 1.234], "empty": np.nan}, index).astype({"Pressão °C": kind})
    assert read(frame.to_parquet()).series == CLEAN


def test_long_parquet_with_a_left_over_index_and_nested_columns():
    columns = {"tag": ["XV", "XV"], "ts": [1742810400000, 1742810700000], "value": [True, None], "more": [[1], []]}
    assert read(pd.DataFrame(columns, index=[7, 3]).to_parquet()).series == {"XV": [(A, 1), (B, "empty")]}


def test_a_workbook_is_read_sheet_by_sheet():
    day = datetime(2025, 3, 24)
    data = workbook(
        Notes=[["Exported by Ana"]],
        March=[
            ["Report"],
            [],
            [None, "Date", "Time", "Pressão °C"],
            [None, day, time(10), 0.1],
            [None, day, time(10, 5), 1.234],
        ],
        TT=[["Timestamp", "Value"], [45740.4166666667, "#N/A"], ["Total", 5], [45740.4201388889, "2,5"]],
    )
    result = read(data)
    assert result.series == CLEAN | {"TT": [(A, "#N/A"), (B, 2.5)]}
    assert result.rejects[["sheet", "row"]].values.tolist() == [["TT", 3]]
    assert "'Notes': passed over" in result.said
    assert read(data, sheet="March").series == CLEAN


@pytest.mark.parametrize("chunk", [90, 10_000])
def test_rows_that_cannot_be_read_are_set_aside_with_their_numbers(chunk, monkeypatch):
    monkeypatch.setattr(decoding, "CHUNK_CHARACTERS", chunk)
    good = [f"2025-03-24 10:{minute:02},1,2" for minute in range(10)]
    bad = ["2025-02-30 10:00,1,2", f"{A},1,2,5", f"{A},1", ",1,2", f'"{A},1,2', "Total,9,9"]
    result = read("\n".join(["time,a,b", bad[0], *good[:5], "", *bad[1:5], *good[5:], bad[5]]))
    assert len(result.readings) == 20
    assert result.rejects[["row", "reason"]].values.tolist() == [
        [2, "the time cannot be read"],
        [9, "more fields than the header"],
        [10, "fewer fields than the header"],
        [11, "no time"],
        [12, "fewer fields than the header"],
        [18, "the time cannot be read"],
    ]


REFUSED = {
    "mostly unreadable: 3 of 4": f"time,a\n{A},1\nx,1\ny,2\nz,3\n",
    "mostly unreadable: 20 of 21": "time,a\n" + "lorem,ipsum\n" * 20 + f"{A},1\n",
    "more fields than the header": f"time,a\n{A},1,5\n{B},2,5\n",
    "holds text such as 'about 1'": f"time,a\n{A},about 1\n{B},about 2\n",
    "it is empty": "",
    "no rows of data": "time,a\n",
    "not text": random.Random(0).randbytes(5000),
    "JSON": '[{"time": 1742810400, "a": 1}]',
    "it is damaged": b"\xd0\xcf\x11\xe0" + bytes(500),
    "damaged or cut short": gzip.compress(TEXT.encode())[:-12],
    "damaged or cut": archive({"xl/workbook.xml": TEXT}),
    "inside an archive": archive({"a.zip": archive({"a.csv": TEXT})}),
    "export.csv/b.csv: no column holds dates": archive({"a.csv": TEXT, "b.csv": "x,y\n1,2\n"}),
    "not named like an export": archive({"a.pdf": "", "b.png": ""}),
    "a list under 'data'": '{"time": 1742810400, "count": 1, "data": [{"a": 1}]}',
    "damaged": pd.DataFrame({"a": [1]}).to_parquet()[:-20],
    "line of over 2 MB": gzip.compress(b"7" * 4 * limits.LINE_BYTES),
    "limit is 20,000": "time" + ",a" * limits.COLUMNS + f"\n{A}" + ",1" * limits.COLUMNS,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause])


@pytest.mark.parametrize("name", ["Größe", "Pressão média", "m³/h ±½", "Öljy hyvää", "T\u00a0\u00a0\u00a0\u00a0°C"])
def test_western_names_are_not_taken_for_another_code_page(name):
    assert list(read(f"time,{name}\n{A},1\n".encode("cp1252")).values) == [name.replace("\u00a0", " ")]


@pytest.mark.parametrize(
    "details",
    [
        [["Start", datetime(2025, 3, 4)], ["End", datetime(2025, 3, 5)], ["Rows", 100], ["Site", "North"]],
        [["Name", "Value"], ["Exported", "03/04/2025 10:00"], ["Interval", 1.5], ["Serial", 1742810400]],
        [[None, "From:", A, "Rows:", 2], [None, "By:", "Ana"], [None, "Model:", "XX"], [None, "Gain:", 2.5]],
    ],
)
def test_a_sheet_of_details_is_passed_over(details):
    result = read(workbook(Info=details, Data=[["time", "PT"], [A, 1]]))
    assert result.values == {"PT": [1]} and "'Info': passed over" in result.said


def test_an_archive_is_read_like_a_folder():
    members = {
        "machine=K1/PT.csv": f"time,value\n{A},1\nsoon,2\n{B},3\n",
        "machine=K2/book.xlsx": workbook(Data=[["time", "TT"], [A, 4]]),
        "readme.txt": "The exports of March.",
        "plan.pdf": "%PDF",
        "__MACOSX/._PT.csv": b"\0\5\x16\7",
    }
    result = read(archive(members), "/in/march.zip")
    assert result.readings[["machine", "sensor", "value"]].values.tolist() == [
        ["K1", "PT", 1],
        ["K1", "PT", 3],
        ["K2", "TT", 4],
    ]
    assert result.rejects[["file", "sheet", "row"]].values.tolist() == [["/in/march.zip", "machine=K1/PT.csv", 3]]
    assert "march.zip/plan.pdf: passed over" in result.said


def test_an_archive_that_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_UNPACKED_BYTES", 10)
    with pytest.raises(InputError, match="unpacks to over"):
        read(archive({"a.csv": TEXT}))


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_json_lines_may_nest_gain_keys_and_break_off(pack):
    text = (
        '{"timestamp": 1742810400, "fields": {"p": 1.234, "on": true}}\n\n'
        '{"fields": {"t": 7, "p": null}, "timestamp": 1742810700}\n{"timestamp": 17428'
    )
    result = read(pack(text))
    assert result.series == {"fields.p": [(A, 1.234)], "fields.on": [(A, 1)], "fields.t": [(B, 7)]}
    assert result.rejects.row.tolist() == [4] and '{"timestamp": 17428' in result.rejects.text[0]


def test_a_workbook_that_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over"):
        read(workbook(Data=[["time", "a"], [A, 1]]))


def test_a_file_with_only_a_header_does_not_stop_the_others():
    result = read_files({"/a.csv": TEXT, "/b.csv": "Data;Pressão °C\n"})
    assert result.series == CLEAN and "/b.csv: passed over" in result.said


def test_mangled_files_are_read_or_refused_but_never_crash():
    chance = random.Random(1)
    samples = [TEXT, f'tag,time,value,status\n"a",{A},1,Good\nb,{B},ON,192\n', f"t,a,t,b\n{A},1,1742810400,2\n"]
    outcomes = set()
    for _ in range(100):
        data = bytearray(chance.choice(samples).encode())
        for _ in range(chance.randint(1, 4)):
            place = chance.randrange(len(data))
            data[place : place + chance.randint(0, 12)] = chance.choice([b"", b",", b";", b'"', b"\n", b"9", b"\xe9"])
        try:
            outcomes.add(type(read(bytes(data)).readings))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {pd.DataFrame, InputError}
