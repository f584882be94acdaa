"""The Databricks bundle, against Databricks' own model of a job. It has not been deployed."""

import re

import pytest
import yaml
from databricks.bundles.jobs import Job

from tests.deployment.tools import ROOT
from yasa_spark._cli.main import _parser
from yasa_spark._storage import lease

TEXT = (ROOT / "conf/databricks.yml").read_text()
BUNDLE = yaml.safe_load(TEXT)
JOBS = BUNDLE["resources"]["jobs"]
TASKS = {task["task_key"]: task for job in JOBS.values() for task in job["tasks"]}


def test_each_job_is_one_that_databricks_knows_and_a_stray_key_would_be_noticed():
    assert [len(Job.from_dict(job).tasks) for job in JOBS.values()] == [3, 1]
    with pytest.raises(ValueError, match="time_out"):
        Job.from_dict({"tasks": [TASKS["run"] | {"time_out": 1}]})


def test_its_variables_and_files_exist_and_the_checkout_is_not_uploaded():
    assert set(re.findall(r"\$\{var\.(\w+)\}", TEXT)) == set(BUNDLE["variables"])
    assert all((ROOT / "conf" / path).is_file() for path in BUNDLE["sync"]["paths"])


@pytest.mark.parametrize("name", ["run", "notify", "compact"])
def test_each_task_is_a_command_with_a_time_out_and_a_failure_mail(name):
    task = TASKS[name]
    assert _parser().parse_args(task["python_wheel_task"]["parameters"]).schema == "${var.schema}"
    assert task["timeout_seconds"] and task["email_notifications"]["on_failure"]


def test_a_retry_outlasts_the_lease_and_messages_follow_a_failed_run():
    run = TASKS["run"]
    assert (run["max_retries"] - 1) * run["min_retry_interval_millis"] * 1000 > lease._EXPIRY
    assert TASKS["wants_messages"]["run_if"] == "ALL_DONE"
