import shutil

import pytest
from deltalake import write_deltalake

from tests.deployment.tools import finish, kill, wait_for, wait_for_log
from tests.support import assert_same, day, outcomes, results_at, small_fleet

pytestmark = pytest.mark.slow


def commits(out, table):
    return len(list((out / table / "_delta_log").glob("*.json")))


def kill_after_commit(start, lake, out, *tables):
    before = sum(commits(out, table) for table in tables)
    process = start("yasa", "run", lake, "--out", out)
    wait_for(lambda: sum(commits(out, table) for table in tables) > before, process)
    kill(process)


def test_a_first_run_that_is_killed_while_writing_files_is_finished_by_the_next(start, lake, expected, tmp_path):
    out = tmp_path / "out"
    process = start("yasa", "run", lake, "--out", out)
    wait_for(lambda: any((out / "flags").glob("*.parquet")), process)
    kill(process)
    finish(start("yasa", "run", lake, "--out", out))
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
    # Another user name stands in for another host: the file lock and the `host` column both include it.
    second = start("yasa", "run", lake, "--out", out, **({} if same_host else {"LOGNAME": "elsewhere"}))
    assert sorted([first.wait(), second.wait()]) == [0, 75]
    assert "is writing to" in first.log.read_text() + second.log.read_text()
    assert_same(results_at(out), expected)


def test_a_continuous_stream_that_is_killed_carries_on(start, expected, tmp_path):
    readings, source, out = small_fleet(), tmp_path / "delta", tmp_path / "out"
    write_deltalake(source, readings[readings.ts < day(18)].reset_index(drop=True))
    stream = start("yasa", "stream", source, "--out", out, "--every", "1s")
    wait_for_log("Run 1 wrote", stream)
    write_deltalake(source, readings[readings.ts >= day(18)].reset_index(drop=True), mode="append")
    wait_for(lambda: commits(out, "state") > 1, stream)
    kill(stream)
    wait_for_log("Run 3 wrote", start("yasa", "stream", source, "--out", out, "--every", "1s"))
    assert_same(results_at(out), expected)
