from pathlib import Path

import pytest

from yasa_spark._core.results import REPLAYED_TABLES
from yasa_spark._core.schema import KEY
from yasa_spark._ingest.tables import READINGS, REJECTS, SENSORS
from yasa_spark._series.scales.tables import COMPONENTS, SCALES
from yasa_spark._storage.amendments import SETTING_CHANGES, TAGS
from yasa_spark._storage.feedback import FEEDBACK
from yasa_spark._storage.notifications import NOTIFICATIONS
from yasa_spark._storage.runs import RUNS
from yasa_spark._storage.tunings import TUNINGS

PUBLIC = (*REPLAYED_TABLES, FEEDBACK, NOTIFICATIONS, RUNS, READINGS, REJECTS, SENSORS, SCALES, COMPONENTS, TUNINGS)
PUBLIC += (TAGS, SETTING_CHANGES)


@pytest.mark.parametrize("table", PUBLIC, ids=lambda table: table.name)
def test_the_manual_describes_every_column_as_the_table_does(table):
    manual = (Path(__file__).parents[2] / "docs/tables.md").read_text()
    section = manual.partition(f"## {table.name}\n")[2].partition("\n## ")[0]
    rows = {line.split("`")[1]: line for line in section.splitlines() if line.startswith("| `")}
    assert set(rows) - set(KEY) == set(table.names) - set(KEY)
    assert all(column.comment in rows[column.name] for column in table.columns if column.name in rows)
