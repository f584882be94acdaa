import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import boto3
import pyspark
import pytest
import requests
from deltalake import write_deltalake

from tests.deployment.tools import ROOT, finish, free_port, kill, submit, wait_for, wait_for_log, write_untidy_lake
from tests.support import ORDER, assert_same, day, outcomes, read_table, results_at, small_fleet
from yasa_spark._present.addresses import path_to

pytestmark = pytest.mark.slow

EXPORT = "time,PT-1,TT-2\n2025-03-24 00:00,1.5,20\n2025-03-24 00:05,Bad,21\n"


def test_a_standalone_cluster_that_loses_a_worker_gives_the_same_tables(start, standalone, lake, expected, tmp_path):
    (command, workers), out = standalone(2), tmp_path / "out"
    run = start(*command, lake, "--out", out, PYTHONPATH="")
    wait_for_log("Replaying", run)
    wait_for(lambda: (out / "state").exists(), run)
    assert any((tmp_path / "work-0").glob("app-*/*/yasa_spark.zip"))
    kill(workers[0])

    finish(run)
    assert outcomes(out) == ["complete"]
    assert_same(results_at(out), expected)


def test_spark_connect_carries_grades_on_and_says_how_far_an_ingest_is(start, remote, tmp_path):
    script = """
import sys
from yasa_spark._cli.main import main
from yasa_spark._ingest.spark import grades
from yasa_spark._storage import progress
grades.SMALL_TABLE_BYTES, progress.SECONDS_BETWEEN_LINES, resumption = 0, 0, grades._resumption
grades._resumption = lambda *given: print("resumed", bool(found := resumption(*given))) or found
for export in sys.argv[1:]:
    main(["ingest", export, "--schema", "spark_catalog.watched"])
"""
    exports = [tmp_path / "first.csv", tmp_path / "second.csv"]
    exports[0].write_text(EXPORT)
    exports[1].write_text(EXPORT.replace("03-24", "03-25"))
    said = finish(start(sys.executable, "-c", script, *exports, SPARK_REMOTE=remote))
    assert "resumed True" in said and "Step 3 of 3, grading" in said and "tasks done" in said
    sensors = read_table(tmp_path / "warehouse/watched.db", "sensors").select(["sensor", "n", "bad_share"]).to_pylist()
    assert sorted(tuple(row.values()) for row in sensors) == [("PT-1", 4, 0.5), ("TT-2", 4, 0)]


def test_spark_connect_takes_verdicts_from_sql_and_sends_messages(start, remote, lake, hook):
    script = """
import sys
from pyspark.sql import SparkSession
from yasa_spark._cli.main import main
spark, (lake, url), schema = SparkSession.builder.getOrCreate(), sys.argv[1:], ["--schema", "spark_catalog.loop"]
main(["run", lake, *schema])
main(["notify", "--url", url, *schema])
spark.sql("INSERT INTO loop.feedback (alarm_id, verdict) SELECT alarm_id, 'false' FROM loop.open_alarms")
main(["feedback", "--machine", "pump", "--maintenance", "2025-01-25", *schema])
main(["run", lake, *schema])
main(["notify", "--url", url, *schema])
print("in force:", spark.table("loop.verdicts").count(), "trends:", spark.table("loop.trends").count())
"""
    assert "in force: 2 trends: 0" in finish(start(sys.executable, "-c", script, lake, hook.url, SPARK_REMOTE=remote))
    assert ["it was called false" in each["message"] for each in hook.received] == [False, True]


def assert_served(server):
    """The alarm's page has its charts, and takes an answer."""
    wait_for_log("Press Ctrl-C", server)
    address, token = re.search(r"Open (\S+)/\?token=(\S+)", server.log.read_text()).groups()
    headers = {"Authorization": f"Bearer {token}", "Prefer": "wait=60"}

    def open_alarm():
        listed = requests.get(f"{address}/api/alarms?open=true", headers=headers).json()
        assert listed["warnings"] == []
        return listed["alarms"][0]

    alarm = open_alarm()
    key = alarm["platform"], alarm["machine"]
    for page in (("alarms", alarm["alarm_id"]), ("machines", *key), ("sensors", *key, alarm["top_sensor"])):
        assert '"name":"Readings"' in requests.get(address + path_to(*page), headers=headers).text
    requests.post(f"{address}/api/alarms/{alarm['alarm_id']}/feedback", json={"verdict": "seen"}, headers=headers)
    assert open_alarm()["is_seen"]
    return open_alarm


def test_spark_connect_serves_a_catalog_also_after_its_session_has_lapsed(start, connect_server, lake):
    lapse = (
        "spark.connect.session.manager.defaultSessionTimeout=20s",
        "spark.connect.session.manager.maintenanceInterval=1s",
    )
    remote, schema = connect_server(*lapse), ("--schema", "spark_catalog.served")
    finish(start("yasa", "run", lake, *schema, SPARK_REMOTE=remote))
    open_alarm = assert_served(server := start("yasa", "serve", *schema, "--port", 0, SPARK_REMOTE=remote))
    time.sleep(25)
    assert open_alarm()["is_seen"]
    server.terminate()
    assert server.wait(60) == 0


def test_spark_connect_runs_streams_and_reports(start, remote, expected, tmp_path):
    source, schema = tmp_path / "delta", "spark_catalog.watched"

    def yasa(*arguments):
        return finish(start("yasa", *arguments, SPARK_REMOTE=remote))

    readings = small_fleet()
    write_deltalake(source, readings[readings.ts < day(18)].reset_index(drop=True))
    yasa("run", write_untidy_lake(tmp_path / "lake"), "--schema", schema, "--until", "2025-01-21")
    yasa("run", source, "--schema", schema)
    write_deltalake(source, readings[readings.ts >= day(18)].reset_index(drop=True), mode="append")
    yasa("stream", source, "--schema", schema, "--available-now", "--checkpoint", tmp_path / "offsets")

    assert_same(results_at(tmp_path / "warehouse/watched.db"), expected)
    assert "2025-01-26 00:00:00" in yasa("status", "--schema", schema)
    assert "P-01" in yasa("sql", "--schema", schema, "SELECT platform FROM open_alarms")
    assert "index.html" in yasa("report", "--schema", schema, "--to", tmp_path / "report")
    (tmp_path / "export.csv").write_text(EXPORT)
    assert "4 added" in yasa("ingest", tmp_path / "export.csv", "--schema", schema)


def test_an_object_store_works_for_input_and_output(start, expected, tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    port = free_port()
    wait_for_log("Running on", start(sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", port))
    keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
    client = boto3.client("s3", endpoint_url=f"http://127.0.0.1:{port}", region_name="us-east-1", **keys)
    client.create_bucket(Bucket="fleet")
    for file in write_untidy_lake(tmp_path / "lake").rglob("*.parquet"):
        client.upload_file(str(file), "fleet", str(file.relative_to(tmp_path)))
    s3a = {
        "endpoint": f"http://127.0.0.1:{port}",
        "endpoint.region": "us-east-1",
        "path.style.access": "true",
        "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "access.key": "test",
        "secret.key": "test",
        "input.stream.type": "classic",
    }
    hadoop = next(Path(pyspark.__file__).parent.glob("jars/hadoop-client-api-*.jar")).stem.rpartition("-")[2]
    command = submit(*(f"spark.hadoop.fs.s3a.{name}={value}" for name, value in s3a.items()), "spark.driver.memory=2g")
    command += ["--packages", f"org.apache.hadoop:hadoop-aws:{hadoop}", ROOT / "jobs/run.py"]

    for bound in (["--until", "2025-01-23"], []):
        finish(start(*command, "s3a://fleet/lake", "--out", "s3a://fleet/out", *bound))

    assert_served(server := start(*command[:-1], ROOT / "jobs/serve.py", "--out", "s3a://fleet/out", "--port", 0))
    kill(server)

    write_deltalake(tmp_path / "delta", small_fleet().head())
    for file in filter(Path.is_file, (tmp_path / "delta").rglob("*")):
        client.upload_file(str(file), "fleet", str(file.relative_to(tmp_path)))
    refused = start(
        *command, "s3a://fleet/delta/*.parquet", "--out", "s3a://fleet/no", "--exit-file", "s3a://fleet/code"
    )
    assert refused.wait() == 2 and "inside the Delta table s3a://fleet/delta," in refused.log.read_text()
    assert client.get_object(Bucket="fleet", Key="code")["Body"].read() == b"2\n"

    client.put_object(Bucket="fleet", Key="export.csv", Body=EXPORT.encode())
    assert "4 added" in finish(
        start(*command[:-1], ROOT / "jobs/ingest.py", "s3a://fleet/export.csv", "--out", "s3a://fleet/in")
    )

    for name in ORDER:
        for item in client.list_objects_v2(Bucket="fleet", Prefix=f"out/{name}/")["Contents"]:
            if not item["Key"].endswith("/"):
                (tmp_path / item["Key"]).parent.mkdir(parents=True, exist_ok=True)
                client.download_file("fleet", item["Key"], str(tmp_path / item["Key"]))
    assert_same(results_at(tmp_path / "out"), expected)
    assert not any(path.is_file() for path in (tmp_path / "empty").rglob("*"))


def test_a_copy_that_is_installed_from_git_runs_outside_the_checkout(installed, lake, tmp_path):
    finish(installed(f"git+{ROOT.as_uri()}")("run", lake, "--out", "out"))
    assert outcomes(tmp_path / "empty/out") == ["complete"]


def test_python_3_10_with_spark_4_0_runs_the_wheel(start, wheel, lake, expected, tmp_path):
    """The pair in the official image. delta-rs, which the other tests read with, needs a later Python."""
    if not shutil.which("python3.10") or subprocess.run(["python3.10", "-V"], capture_output=True).returncode:
        pytest.skip("python3.10 is not on PATH")
    subprocess.run(["python3.10", "-m", "venv", tmp_path / "venv"], check=True)
    packages = f"{wheel}[spark]", "pyspark==4.0.1", "delta-spark==4.0.1"
    subprocess.run([tmp_path / "venv/bin/pip", "install", "-q", *packages], check=True)

    def yasa(*arguments):
        path = f"{tmp_path}/venv/bin:{os.environ['PATH']}"
        return finish(start(tmp_path / "venv/bin/yasa", *arguments, "--out", "out", PYTHONPATH="", PATH=path))

    yasa("run", lake, "--config", ROOT / "conf/yasa.toml", "--until", "2025-01-23T00:00Z")
    yasa("run", lake)
    found = results_at(tmp_path / "empty/out")
    assert found["flags"].status.equals(expected["flags"].status)
    assert found["alarms"].raised_ts.equals(expected["alarms"].raised_ts)
    assert "index.html" in yasa("report")
    (tmp_path / "export.csv").write_text(EXPORT.replace("Bad", '"Bad"'))
    assert "4 added" in yasa("ingest", tmp_path / "export.csv")


def test_a_local_catalog_outlives_its_session(start, lake):
    finish(start("yasa", "run", lake, "--schema", "spark_catalog.watched"))
    assert "nothing new" in finish(start("yasa", "run", lake, "--out", "spark_catalog.watched"))
    assert "P-01" in finish(start("yasa", "sql", "--schema", "spark_catalog.watched", "SELECT * FROM open_alarms"))
