import shutil

import pytest
from deltalake import write_deltalake

from tests.deployment.tools import finish, kill, wait_for, wait_for_log
from tests.support import assert_same, day, outcomes, results_at, small_fleet
from yasa_spark._cli.main import run_command

pytestmark = pytest.mark.slow


def commits(out, table):
    return len(list((out / table / "_delta_log").glob("*.json")))


def kill_after_commit(start, lake, out, *tables):
    before = sum(commits(out, table) for table in tables)
    process = start("yasa", "run", lake, "--out", out)
    wait_for(lambda: sum(commits(out, table) for table in tables) > before, process)
    kill(process)


def test_a_run_that_is_killed_on_another_host_holds_the_output_until_it_is_taken_over(
    spark, start, lake, expected, tmp_path
):
    out, code = tmp_path / "out", tmp_path / "code"
    command = ["run", lake, "--out", out, "--exit-file", code]
    # Another user name stands in for another host: the file lock and the `host` column both include it.
    process = start("yasa", *command, LOGNAME="elsewhere")
    wait_for(lambda: any((out / "flags").glob("*.parquet")), process)
    kill(process)
    assert code.read_text() == "1\n"
    assert (run_command(command), code.read_text()) == (75, "75\n")
    assert (run_command([*command, "--take-over"]), code.read_text()) == (0, "0\n")
    assert outcomes(out) == ["interrupted", "complete"]
    assert_same(results_at(out), expected)


def test_a_later_run_that_is_killed_after_each_commit_is_finished_by_the_next(start, lake, expected, tmp_path):
    out = tmp_path / "out"
    finish(start("yasa", "run", lake, "--out", out, "--until", "2025-01-21T05:00"))
    for place, tables in enumerate([["blocks"], ["state"], ["flags", "segments", "models", "regimes", "alarms"]]):
        copy = shutil.copytree(out, tmp_path / f"killed-{place}")
        kill_after_commit(start, lake, copy, *tables)
        finish(start("yasa", "run", lake, "--out", copy))
        assert outcomes(copy) == ["complete", "interrupted", "complete"]
        assert_same(results_at(copy), expected)


@pytest.mark.parametrize("same_host", [True, False])
def test_of_two_runs_at_once_one_refuses(start, lake, expected, tmp_path, same_host):
    out = tmp_path / "out"
    first = start("yasa", "run", lake, "--out", out)
    if not same_host:
        wait_for(lambda: commits(out, "runs"), first)
    second = start("yasa", "run", lake, "--out", out, **({} if same_host else {"LOGNAME": "elsewhere"}))
    assert sorted([first.wait(), second.wait()]) == [0, 75]
    assert "is writing to" in first.log.read_text() + second.log.read_text()
    assert_same(results_at(out), expected)


def test_a_continuous_stream_that_is_killed_carries_on(start, expected, tmp_path):
    readings, source, out = small_fleet(), tmp_path / "delta", tmp_path / "out"
    write_deltalake(source, readings[readings.ts < day(18)].reset_index(drop=True))
    stream = start("yasa", "stream", source, "--out", out, "--every", "1s")
    wait_for_log("Run 1 wrote", stream)
    before = commits(out, "state")
    write_deltalake(source, readings[readings.ts >= day(18)].reset_index(drop=True), mode="append")
    wait_for(lambda: commits(out, "state") > before, stream)
    kill(stream)
    wait_for_log("Run 3 wrote", start("yasa", "stream", source, "--out", out, "--every", "1s"))
    assert outcomes(out)[:3] == ["complete", "interrupted", "complete"]
    assert_same(results_at(out), expected)
