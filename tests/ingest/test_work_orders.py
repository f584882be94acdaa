import pytest

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.times import parse_time
from yasa_spark._ingest.lists.work_orders import read_work_orders


def orders(tmp_path, text, **settings):
    (tmp_path / "orders.csv").write_text(text, "utf-8")
    found = read_work_orders(tmp_path / "orders.csv", IngestSettings(**settings))
    return [(each["platform"], each["machine"], each["start_ts"], each["end_ts"], each["note"]) for each in found]


def test_a_list_needs_only_a_machine_and_a_time(tmp_path):
    text = "Order;Equipment;Start date;Finish;Description\n"
    text += "7;K-101;24.03.2025 06:00;25.03.2025;Ölwechsel\n8;K-102;01.04.2025;;\n"
    assert orders(tmp_path, text) == [
        (None, "K-101", parse_time("2025-03-24T06"), parse_time("2025-03-25"), "Ölwechsel"),
        (None, "K-102", parse_time("2025-04-01"), None, None),
    ]


def test_the_settings_say_the_order_of_day_and_month(tmp_path):
    assert orders(tmp_path, "machine,date\nK,01/02/2025\n", date_order="mdy")[0][2] == parse_time("2025-01-02")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("machine,date\nK,01/02/2025\n", "dmy or mdy"),
        ("machine,date\nK,soon\n", "line 2, start_ts: 'soon' is not a time"),
        ("machine,date\n,2025-03-24\n", "line 2: the machine is empty"),
        ("tag,when\nK,2025-03-24\n", "must name machine and start_ts"),
        ("machine,date,start time\nK,2025-03-24,06:00\n", "two columns"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        orders(tmp_path, text)
