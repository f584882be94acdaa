import pytest

from tests.ingest.driver import read_files
from yasa_spark._core.errors import InputError

WIDE = "time,PT,TT\n2025-03-24 10:00,1,2\n"


def keys(text, name="/in/a.csv", **settings):
    return read_files({name: text}, **settings).readings[["platform", "machine", "sensor"]].values.tolist()


def test_with_nothing_said_the_names_are_the_default():
    assert keys(WIDE)[0] == ["default", "default", "PT"]


def test_folders_name_the_machine_and_flags_beat_them():
    name = "/in/platform=P-51/machine=K%2F1/day=3/a.csv"
    assert keys(WIDE, name)[0] == ["P-51", "K/1", "PT"]
    assert keys(WIDE, name, machine="K2")[0] == ["P-51", "K2", "PT"]
    assert keys("ts,value\n2025-03-24,1\n", "/in/sensor=PT/part-0.csv") == [["default", "default", "PT"]]


def test_columns_name_the_machine_in_both_layouts():
    long = "platform,machine,sensor,ts,value\n51,K1,PT,2025-03-24,1\n51,K2,PT,2025-03-24,2\n"
    wide = "Site,Asset ID,time,PT\n51,K1,2025-03-24,1\n51,K2,2025-03-24,2\n"
    assert keys(long) == keys(wide, machine="other") == [["51", "K1", "PT"], ["51", "K2", "PT"]]


def test_a_tag_map_renames_and_the_tags_it_lacks_are_named():
    result = read_files({"/a.csv": WIDE}, tags="Tag;Machine;Sensor\npt;K1;suction\n", machine="K0", tag_map="tags.csv")
    assert result.readings[["machine", "sensor"]].values.tolist() == [["K1", "suction"], ["K0", "TT"]]
    assert "not in the tag map: 'TT'" in result.said


def test_a_tag_on_several_machines_needs_the_machine():
    tags = "tag,machine,sensor\nPT,K1,one\nPT,K2,two\n"
    assert keys(WIDE, tags=tags, machine="K2")[0] == ["default", "K2", "two"]
    with pytest.raises(InputError, match="--machine"):
        keys(WIDE, tags=tags)
