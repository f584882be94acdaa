"""Each trouble is told once, and so is its end."""

import pytest

from yasa_spark._core.parts import Failure
from yasa_spark._core.times import DAY, HOUR
from yasa_spark._present.notify import news
from yasa_spark._present.notify.messages import sentence
from yasa_spark._present.notify.troubles import Troubles, usual_wait
from yasa_spark._storage.runs import RunHistory

MACHINE = ("p", "m")


@pytest.fixture
def told():
    rows = []

    def call(method, *arguments):
        troubles = Troubles()
        method(troubles, *arguments)
        notices = news.find_news(news.Situation({}, {}, 0, DAY, troubles=troubles), news.knowledge_of(rows))
        rows.extend([row for notice in notices for row in news.rows_of(notice, len(rows))])
        call.words = " ".join(map(sentence, notices))
        return [notice.event for notice in notices]

    return call


def test_runs_that_fail_and_grow_overdue(told):
    done, failed = {"finished_ts": 0}, {"run_number": 2, "started_ts": HOUR, "message": "The disk is full."}
    failing = RunHistory(done, (failed,)), [failed]
    assert told(Troubles.note_runs, RunHistory(done), [], HOUR, 3 * HOUR) == []
    assert told(Troubles.note_runs, *failing, 2 * HOUR, 3 * HOUR) == ["run_failed"]
    assert "Run 2 failed. The disk is full." in told.words
    assert told(Troubles.note_runs, *failing, 4 * HOUR, 3 * HOUR) == ["run_overdue"]
    assert told(Troubles.note_runs, *failing, 5 * HOUR, 3 * HOUR) == []
    again = RunHistory({"finished_ts": 6 * HOUR}), [], 6 * HOUR, 3 * HOUR
    assert told(Troubles.note_runs, *again) == ["run_recovered", "run_on_time"]
    assert told(Troubles.note_runs, *again) == []


@pytest.mark.parametrize(
    ("hours", "wait"), [([0, 1], 48), ([0, 0.1, 0.2], 3), ([0, 1, 2, 4], 6), ([0, 24, 48], 48), ([], 48)]
)
def test_the_wait_for_a_run_follows_the_schedule(hours, wait):
    assert usual_wait([int(each * HOUR) for each in hours], 2 * DAY) == wait * HOUR


def test_an_error_is_news_only_if_it_keeps_sensors_from_being_judged(told):
    def failing(*parts):
        return told(Troubles.note_errors, {MACHINE: DAY}, [(MACHINE, Failure(part, 0, "Boom\nat")) for part in parts])

    assert failing("trends") == []
    assert failing("sensor", "sensor") == ["error"] and "2 sensors could not be judged: Boom" in told.words
    assert failing("machine") == []
    assert failing() == ["error_over"]


def week(last_judged, last_good=7, **unwatched):
    times = {"from_ts": 0, "to_ts": 7, "last_judged_ts": last_judged, "last_good_ts": last_good}
    shares = {status: days / 7 for status, days in unwatched.items()}
    row = {"platform": "p", "machine": "m", "unwatched": shares, "watched_share": 1 - sum(shares.values())}
    return [row | {"reason": None} | {name: days and int(days * DAY) for name, days in times.items()}]


@pytest.mark.parametrize(
    ("rows", "events"),
    [
        (week(5.5, sensor_fault=1.5), ["unwatched"]),
        (week(6.5, sensor_fault=0.5), []),
        (week(4.5, off=2.5), []),
        (week(3, off=4), ["unwatched"]),
        (week(None, learning=7), ["unwatched"]),
        (week(2, last_good=2, no_data=5), []),
        (week(2, no_data=4.9, off=0.1), []),
    ],
)
def test_a_machine_is_unwatched_after_a_day_of_faults_or_a_long_rest_and_silence_is_another_matter(told, rows, events):
    assert told(Troubles.note_coverage, rows, DAY) == events


def test_a_spare_is_watched_again_when_it_takes_the_duty_and_not_after_its_trial_run(told):
    assert told(Troubles.note_coverage, week(None, off=7), DAY) == ["unwatched"] and "stopped 100%" in told.words
    assert told(Troubles.note_coverage, week(7, off=6.95), DAY) == []
    assert told(Troubles.note_coverage, week(7, off=6.5), DAY) == ["watched"]
