"""Reading a tag map as people save it, and finding what it says of a sensor."""

import io

import pandas as pd
import pytest

from tests.ingest.driver import read
from yasa_spark._core.errors import InputError
from yasa_spark._core.tags import TagFacts
from yasa_spark._ingest.lists.tag_map import facts_from
from yasa_spark._ingest.lists.tag_map_file import parse_tag_map


def parsed(text, encoding="utf-8"):
    return parse_tag_map(text.encode(encoding) if isinstance(text, str) else text, "t.csv")


def facts(text, sensor, machine="M", platform="P"):
    return facts_from(parsed(text).rows_about(platform, machine, sensor), sensor)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("mark", [";", "\t", "|"])
def test_it_is_read_as_spreadsheets_save_it(encoding, mark):
    text = (
        "Tags of P-51\n\nWeight;Tag Name;Units;Alarm Above;ALARM_BELOW;Min. change;Harmful;Kind;Part\n"
        "0,5;Pressão;bar;1.250,5;-2;0,25;Low;Measurement;Selagem\n;TT;;1.200;-;;;;\n0,5;Total;;2.450,5;-2;;;;\n"
    )
    assert [(row.tag, row.facts) for row in parsed(text.replace(";", mark), encoding).rows] == [
        ("Pressão", TagFacts("bar", 0.5, None, None, "low", 1250.5, -2, 0.25, "Selagem", "measurement")),
        ("TT", TagFacts(alarm_above=1200)),
    ]


def test_typed_numbers_keep_their_point():
    sink = io.BytesIO()
    pd.DataFrame({"tag": ["a", "b"], "limit": [1.234, None], "context": [True, False]}).to_parquet(sink)
    assert [row.facts[2:4] for row in parsed(sink.getvalue()).rows] == [(True, 1.234), (False, None)]


def test_a_tag_may_be_called_total():
    assert [row.tag for row in parsed("tag,unit,weight\nTotal,,2\na,,1\nTotal flow,m3,1\nSum,kWh,1\n").rows] == [
        *("Total", "a", "Total flow", "Sum")
    ]


def test_a_mistyped_column_is_warned_of(caplog):
    parsed("tag,unit,alarm abve,description\na,K,5,b\n")
    assert caplog.messages == ["the tag map's column 'alarm abve' is passed over. Did you mean alarm_above?"]


def test_it_marks_causes():
    cells = ["TRUE", "Yes", "1", "X", "false", "NO", "0", ""]
    tags = parsed("tag,Context\n" + "".join(f"T{n},{cell}\n" for n, cell in enumerate(cells)))
    assert [row.facts.is_context for row in tags.rows] == [True] * 4 + [False] * 3 + [None]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("PT,K1\n", "no header"),
        ("tag,weight\nPT,heavy\n", "row 2 has the weight 'heavy'"),
        ("tag,context\nPT,maybe\n", "row 2 has the context 'maybe'"),
        ("tag,limit\na,1\nb,high\n", "row 3 has the limit 'high'"),
        ("tag,alarm_above\na,inf\n", "row 2 has the alarm_above 'inf'"),
        ("tag;alarm_above\na;1,250\n", "row 2 has the alarm_above '1,250'. Write 1250 or 1.2500"),
        ("tag,min_change\na,-1\n", "row 2 has the min_change '-1'"),
        ("tag,harmful\na,up\n", "row 2 has the harmful 'up'. Write high, low, both, none or nothing"),
        ("tag,kind\na,valve\n", "row 2 has the kind 'valve'"),
        ("tag,alarm_above,alarm_below\na,5,5\n", "row 2 has an alarm_below that is not under"),
        ("tag,kind,context\na,angle,yes\n", "row 2 has the kind 'angle' and is marked as context"),
        ("tag,unit\n,bar\n", "row 2 has no tag"),
        ("tag,weight\nPT,0,5\n", "row 2 has more fields"),
        ("tag,sensor\nPT,a\nPT,b\n", "row 3 maps the tag 'PT' a second time"),
    ],
)
def test_a_bad_cell_is_refused_by_row_and_column(text, cause):
    with pytest.raises(InputError, match=f"tag map t.csv: .*{cause}"):
        parsed(text)


@pytest.mark.parametrize(
    "key, limit",
    [
        (("PT-1",), 1),
        (("tt-20",), 2),
        (("TT-11",), 3),
        (("TT-12",), 4),
        ((" tt-12\u00a0",), 4),
        (("TT-12", "M", "Q"), 5),
        (("TT-12", "N", "Q"), 6),
        (("TT-13",), None),
        (("TT-1[a]",), 3),
    ],
)
def test_the_narrowest_row_that_fills_a_cell_gives_it(key, limit):
    text = "tag,platform,machine,alarm_above,unit\n*,,,1,V\nTT-*,,,2,\nTT-1*,,,3,\nTT-12,,,4,\nTT-1?,Q,,5,\n*,,N,6,\n"
    assert facts(text + "TT-13,,,none,\n", *key) == TagFacts("V", alarm_above=limit)


def test_patterns_that_tie_are_refused_unless_they_agree_or_a_narrower_row_decides():
    text = "tag,unit,part\nbearing*,K,shaft\n*temperature,°C,shaft\n"
    with pytest.raises(InputError, match=r"rows 2 \('bearing\*'\) and 3 .* 'bearing temperature' its unit"):
        facts(text, "bearing temperature")
    assert facts(text + "bearing temperature,°F,\n", "bearing temperature") == TagFacts("°F", part="shaft")


def test_a_renamed_sensor_has_the_facts_of_its_tag_except_where_a_narrower_row_keeps_the_name():
    text = "tag,machine,sensor,unit,part\nTT-1,,oil,°C,\nTT-1,N,,K,\nTT-*,,,,lube\n"
    assert facts(text, "oil") == TagFacts("°C", part="lube")
    assert (facts(text, "oil", "N"), facts(text, "TT-1", "N")) == (TagFacts(), TagFacts("K", part="lube"))


def test_a_printed_guess_is_left_to_the_detector_until_it_is_changed():
    text = "tag,machine,kind,harmful,assumed\n'=a*,M,counter,low,kind=counter; harmful=both\n"
    assert (facts(text, "=a*"), facts(text, "=ab")) == (TagFacts(harmful="low"), TagFacts())


def test_patterns_reach_exports_and_a_printed_row_moves_no_readings_to_its_machine():
    tags = "tag,machine,unit,assumed\nP*,,bar,\nTT,A,K,role=unknown\n"
    result = read("time,PT,TT\n2025-01-01 00:00,1,2\n", tags=tags, machine="B")
    assert result.units == {"PT": "bar"} and set(result.readings.machine) == {"B"}
