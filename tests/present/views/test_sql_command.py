import importlib
import io
import json
import pkgutil
import re
from pathlib import Path

import pytest

import yasa_spark
from yasa_spark._cli.main import run_command
from yasa_spark._core.results import ALARMS, FLAGS, MODELS, REGIMES
from yasa_spark._core.schema import Table
from yasa_spark._present.views import create_views
from yasa_spark._present.views.definitions import VIEWS
from yasa_spark._present.views.registry import TABLES
from yasa_spark._storage.store import Store

MANUAL = (Path(__file__).parents[3] / "docs" / "sql.md").read_text("utf-8")
COOKBOOK = dict(re.findall(r"### (.*?)\n\n```sql\n(.*?)```", MANUAL, re.DOTALL))


@pytest.fixture
def sql(scored_store, capsys):
    def run(query, *flags, out=scored_store.location):
        code = run_command(["sql", "--out", out, *flags, query])
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("question", COOKBOOK)
def test_each_cookbook_query_finds_something_in_the_demo(sql, question):
    code, printed, complaint = sql(COOKBOOK[question], "--format", "json")
    assert (code, complaint) == (0, "")
    assert json.loads(printed)


def test_the_manual_lists_the_columns_of_each_view(scored_store):
    assert {view.name for view in VIEWS} < set(yasa_spark.register_views(scored_store.spark, scored_store.location))
    for view in VIEWS:
        listed = re.findall(r"`(\w+)`", re.search(rf"^\| `{view.name}` \|(.*)", MANUAL, re.MULTILINE)[1])
        assert scored_store.spark.table(view.name).columns == ["platform", "machine", *listed]


def test_every_public_table_can_be_queried_by_name():
    names = [found.name for found in pkgutil.walk_packages(yasa_spark.__path__, "yasa_spark.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    tables = [
        one for module in modules for name, one in vars(module).items() if isinstance(one, Table) and name[0] != "_"
    ]
    public = {table.name for table in tables if not table.name.startswith("_") and "Private" not in table.comment}
    assert public == set(TABLES)


def test_times_are_printed_in_utc_whatever_the_sessions_zone(sql, spark, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("-- noon\nSELECT timestamp'2025-06-01 12:00:00Z' AS t, '=1' AS s;"))
    zone = spark.conf.get("spark.sql.session.timeZone")
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    try:
        assert sql("-", "--format", "csv") == (0, '"t","s"\n"2025-06-01T12:00:00Z","\'=1"\n', "")
    finally:
        spark.conf.set("spark.sql.session.timeZone", zone)


def test_a_table_that_is_cut_short_says_so_and_csv_is_whole(sql):
    _, printed, note = sql("SELECT id FROM range(1500) ORDER BY id DESC")
    assert printed.split()[2:] == [str(number) for number in range(1499, 499, -1)]
    assert "first 1000 rows" in note
    assert sql("SELECT id FROM range(1500) ORDER BY id", "--format", "csv")[1].split()[1:] == list(
        map(str, range(1500))
    )


def test_statements_that_write_are_refused_and_change_nothing(sql, scored_store):
    alarms, before = scored_store.sql_name(ALARMS), scored_store.read(ALARMS).count()
    for statement in (
        f"DELETE FROM {alarms}",
        f"/* select */ DROP TABLE {alarms}",
        f"WITH old AS (SELECT * FROM alarms) INSERT INTO {alarms} SELECT * FROM old",
        f"FROM alarms INSERT INTO {alarms} SELECT *",
        f"SELECT 1; DELETE FROM {alarms}",
    ):
        code, _, complaint = sql(statement)
        assert code == 2
        assert "only reads" in complaint
    assert scored_store.read(ALARMS).count() == before


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("SELECT * FROM alarm", "Did you mean alarms?"),
        ("SELECT scor FROM flags", "`score`"),
        ("SELECT * FROM WHERE (", "Syntax error"),
        ("SELECT int('x')", "cannot be cast"),
        (" ", "empty"),
    ],
)
def test_a_bad_query_gets_one_line_that_names_the_cause(sql, query, words):
    code, _, complaint = sql(query)
    assert (code, complaint.count("\n")) == (2, 1)
    assert words in complaint


def test_a_wrong_folder_is_named_rather_than_answered_from_the_last_one(sql, tmp_path):
    assert sql("DESCRIBE alarms")[0] == 0
    code, _, complaint = sql("SELECT * FROM alarms", out=tmp_path / "typo")
    assert code == 2
    assert "typo has no tables" in complaint


def test_a_catalog_gets_lasting_views_that_are_updated_in_place_and_spare_the_users_own(scored_store, tmp_path):
    spark = scored_store.spark
    spark.sql(f"CREATE SCHEMA lasting LOCATION '{tmp_path}'")
    try:
        for table in (ALARMS, FLAGS, MODELS, REGIMES):
            spark.sql(f"CREATE TABLE lasting.{table.name} USING delta LOCATION '{scored_store.path(table)}'")
        spark.sql("CREATE VIEW lasting.noisiest_sensors AS SELECT 'mine' AS owner")
        spark.sql("CREATE VIEW lasting.current_regimes TBLPROPERTIES ('yasa.definition' = 'old') AS SELECT 1 AS one")
        create_views(Store(spark, "spark_catalog.lasting"))
        assert {view.name for view in VIEWS} == {
            row.viewName for row in spark.sql("SHOW VIEWS IN lasting").collect() if not row.isTemporary
        }
        assert spark.table("lasting.current_regimes").count() == 4
        assert spark.table("lasting.machine_health_daily").count() == 4 * 42
        assert spark.table("lasting.noisiest_sensors").columns == ["owner"]
    finally:
        spark.sql("DROP SCHEMA lasting CASCADE")


def test_a_users_own_delta_table_in_the_folder_is_found_by_name(sql, spark, tmp_path):
    spark.range(3).write.format("delta").save(str(tmp_path / "work_orders"))
    assert sql("SELECT count(*) AS n FROM work_orders", "--format", "json", out=tmp_path)[1] == '[\n{"n": 3}\n]\n'
