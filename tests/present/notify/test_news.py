"""What is told, call after call. Times are days, and the clock is far ahead of the readings."""

import re

from yasa_spark._core.times import DAY
from yasa_spark._core.verdicts import Shelf
from yasa_spark._present.notify import news
from yasa_spark._present.notify.messages import MOST_MESSAGES, Wording, compose, pages


def alarm(name, raised, cleared=None, **others):
    words = {
        "score": 0.6,
        "reason": "oil is hot.",
        "shares": {"oil": 0.8, "air": 0.2},
        "ending": cleared and "recovered",
    }
    return {"alarm_id": name, "raised_ts": raised * DAY, "cleared_ts": cleared and cleared * DAY, **words, **others}


def damage(name, raised, damaged, worsened=None, **others):
    times = {"damage_ts": damaged * DAY, "worsened_ts": worsened and worsened * DAY}
    return alarm(name, raised, condition="oil is 9 K above, and rising by 1 K a day.", **times, **others)


class Reader:
    """Keeps the rows as the job does."""

    def __init__(self):
        self.events, self.seen, self.now = [], [], 1000 * DAY
        self.shelves = {}

    def told(
        self, end, *alarms, other=None, wait=0, is_delivered=True, good=None, most_taken_back=None, is_all_told=True
    ):
        self.now += wait * DAY + 1
        ends = {("p", "m"): end * DAY} | ({("p", "other"): other * DAY} if other else {})
        last_good = {("p", "m"): (good or end) * DAY}
        situation = news.Situation(ends, {("p", "m"): alarms}, self.now, DAY, last_good, most_taken_back, self.shelves)
        known = news.knowledge_of(self.events + self.seen)
        notices = news.find_news(situation, known)
        self.seen = news.seen_rows(situation, known, ends, ends if is_delivered and is_all_told else ())
        self.events += [row for each in notices for row in news.rows_of(each, self.now)] * is_delivered
        return [(each.event, each.alarm_id or each.machine[1]) for each in notices if each.is_told]


def test_the_first_call_tells_only_what_is_up_and_each_later_event_is_told_once():
    reader, old = Reader(), alarm("old", 1, 2)
    assert reader.told(10, old, alarm("a", 9)) == [("raised", "a")]
    assert reader.told(11, old, alarm("a", 9)) == []
    later = old, alarm("a", 9, 12), alarm("brief", 13, 14)
    assert reader.told(15, *later) == [("raised", "brief"), ("cleared", "a")]
    assert reader.told(15, *later) == []


def shelved(*alarms):
    """A reader who was told of these on day 10, and has shelved them for two weeks."""
    reader = Reader()
    reader.told(10, *alarms)
    reader.shelves = {each["alarm_id"]: Shelf(reader.now, reader.now + 14 * DAY, 10 * DAY) for each in alarms}
    return reader


def test_a_shelved_alarm_sends_nothing_until_its_time_is_over_by_the_readings_or_the_clock():
    for over in ({"end": 24}, {"end": 13, "wait": 14}):
        reader, alarms = shelved(damage("a", 8, 9), alarm("b", 9)), (damage("a", 8, 9), alarm("b", 9, 11))
        assert reader.told(12, *alarms, alarm("new", 11.5)) == [("raised", "new")]
        alarms += (alarm("new", 11.5),)
        assert reader.told(over["end"], *alarms, wait=over.get("wait", 0)) == [("unshelved", "a"), ("cleared", "b")]
        assert reader.told(25, *alarms) == []


def test_a_shelved_alarm_is_news_once_it_grows_markedly_worse():
    reader = shelved(damage("a", 8, 9), alarm("b", 9), alarm("limit", 9))
    worse = damage("a", 8, 9, 11), damage("b", 9, 11), alarm("limit", 9, worsened_ts=11 * DAY)
    assert reader.told(12, *worse) == [("worsened", "a"), ("damage", "b"), ("worsened", "limit")]
    assert reader.told(30, *worse) == []


def test_what_could_not_be_delivered_is_told_later_even_if_it_has_cleared():
    reader = Reader()
    assert reader.told(10, alarm("a", 9), is_delivered=False) == [("raised", "a")]
    assert reader.told(20, alarm("a", 9, 12), is_delivered=False) == [("raised", "a")]
    assert reader.told(30, alarm("a", 9, 12)) == [("raised", "a")]


def test_a_recompute_that_renames_every_alarm_tells_nothing_and_the_open_one_still_clears():
    reader = Reader()
    reader.told(10, alarm("old", 1, 2), alarm("a", 9))
    assert reader.told(10, alarm("older", 1.5, 3), alarm("b", 8)) == []
    assert reader.told(12, alarm("older", 1.5, 3), alarm("b", 8, 11)) == [("cleared", "b")]


def test_an_alarm_that_is_taken_back_clears_and_one_that_opens_again_is_told_again():
    reader = Reader()
    reader.told(10, alarm("a", 9))
    assert reader.told(10) == [("cleared", "a")]
    assert reader.told(10, alarm("a", 9)) == [("raised", "a")]


def test_history_that_is_scored_again_piece_by_piece_is_not_news():
    reader = Reader()
    reader.told(10, alarm("a", 2, 4))
    assert reader.told(3, alarm("a", 2)) == []
    assert reader.told(10, alarm("a", 2, 4)) == []


def test_a_stray_time_in_the_future_does_not_deafen_once_it_is_mended():
    reader = Reader()
    reader.told(5000)
    reader.told(10)
    assert reader.told(13, alarm("a", 11, 12)) == [("raised", "a")]


def test_a_machine_that_falls_behind_the_fleet_is_silent_until_it_is_back():
    reader = Reader()
    assert reader.told(10, other=10) == []
    assert reader.told(12, other=10) == [("silent", "other")]
    assert reader.told(13, other=10) == []
    assert reader.told(14, other=14) == [("resumed", "other")]


def test_a_fleet_that_falls_silent_as_a_whole_is_noticed_by_the_clock():
    reader = Reader()
    assert reader.told(10) == reader.told(10, wait=1.5) == []
    assert reader.told(10, wait=1) == [("silent", "m")]
    assert reader.told(11) == [("resumed", "m")]


def test_a_stray_time_in_the_past_does_not_deafen_once_it_is_held_back():
    reader = Reader()
    reader.told(200, most_taken_back=DAY)
    assert reader.told(10, alarm("a", 9), most_taken_back=DAY) == [("raised", "a")]
    assert reader.told(13, alarm("a", 9, 12), most_taken_back=DAY) == [("cleared", "a")]


def test_bad_readings_neither_put_off_a_silence_nor_end_it():
    reader = Reader()
    assert reader.told(10) == reader.told(10.9, good=10) == []
    assert reader.told(12, good=10) == [("silent", "m")]
    assert reader.told(15, good=10) == []
    assert reader.told(16) == [("resumed", "m")]
    assert reader.told(16, wait=3) == [("silent", "m")]
    assert reader.told(16.5, good=16) == []


def test_a_change_that_becomes_damage_and_each_worsening_are_told_once():
    reader = Reader()
    assert reader.told(10, alarm("a", 9)) == [("raised", "a")]
    assert reader.told(12, damage("a", 9, 11)) == [("damage", "a")]
    assert reader.told(13, damage("a", 9, 11)) == []
    for day in (14, 17):
        assert reader.told(day + 1, damage("a", 9, 11, day)) == [("worsened", "a")]
        assert reader.told(day + 2, damage("a", 9, 11, day)) == []
    assert reader.told(25, damage("a", 9, 11, 22, cleared=24)) == [("cleared", "a")]


def test_damage_comes_first_and_all_that_befell_it_between_two_calls_is_one_notice():
    reader, alarms = Reader(), (alarm("change", 9, score=0.99), damage("d", 5, 6, 8))
    assert reader.told(10, *alarms) == [("raised", "d"), ("raised", "change")]
    assert reader.told(11, *alarms) == []


def test_a_recompute_that_renames_a_damage_and_a_change_tells_nothing_until_it_worsens():
    reader = Reader()
    reader.told(10, damage("d", 5, 6, 8), alarm("a", 9))
    assert reader.told(10, damage("e", 4, 6, 8.5), alarm("b", 8)) == []
    assert reader.told(13, damage("e", 4, 6, 12), alarm("b", 8)) == [("worsened", "e")]


def test_damage_on_a_machine_that_is_long_silent_is_still_told():
    assert Reader().told(10, damage("d", 5, 6), alarm("a", 9), other=30) == [("raised", "d"), ("silent", "m")]


def test_a_message_on_damage_gives_its_present_size_and_rate():
    new, worse = (news.Notice(event, ("p", "m"), 0, "d", damage("d", 5, 6, 8)) for event in ("raised", "worsened"))
    message = compose([new], Wording())
    assert message.title == "yasa: Alarm on p/m (damage)" and "Damage, now: oil is 9 K above" in message.body
    assert compose([worse], Wording()).body.startswith("Damage has grown worse on p/m: oil is 9 K above, and rising")
    title = compose([worse, new, raised(1)], Wording()).title
    assert title == "yasa: 1 worsened alarm, 1 new damage alarm, 1 new alarm"


def test_a_change_that_settled_is_not_said_to_have_recovered():
    assert "now taken as normal" in compose([raised(1, cleared=12, ending="settled")], Wording()).body


def raised(number, machine="m", **others):
    return news.Notice("raised", ("p", machine), 0, f"id{number}", alarm(f"id{number}", 9, **others))


def test_a_message_has_the_machine_the_reason_the_sensors_and_the_answer():
    message = compose([raised(1)], Wording("yasa feedback --out o"))
    assert message.title == "yasa: Alarm on p/m"
    for words in ("oil is hot.", "oil (80%), air (20%)", "1970-01-10 00:00 UTC", "--out o id1 --verdict real"):
        assert words in message.body


def test_a_storm_is_told_in_whole_entries_and_what_is_left_is_counted():
    notices = [raised(number, f"m{number}") for number in range(300)]
    sent = list(pages(notices, Wording("yasa feedback --out o"), lambda message: len(message.body) <= 1000))
    told = [notice for _, own in sent for notice in own]
    assert len(sent) == MOST_MESSAGES and told == notices[: len(told)]
    for message, own in sent:
        assert len(message.body) <= 1000 and message.title == f"yasa: {len(own)} new alarms"
        assert re.findall(r"Alarm (id\d+)", message.body) == [notice.alarm_id for notice in own]
    assert f"{300 - len(told)} more follow" in sent[-1][0].body


def test_an_entry_that_is_too_long_for_a_service_is_cut_after_a_word_and_keeps_its_id():
    ((message, _),) = pages([raised(1, reason="bearing " * 40)], Wording(), lambda message: len(message.body) <= 160)
    assert re.fullmatch("Alarm on p/m:( bearing)+… Alarm id1", message.body) and len(message.body) > 140


def test_an_alarm_that_came_and_went_is_not_told_again_while_other_news_of_its_machine_waits():
    reader = Reader()
    reader.told(10)
    assert reader.told(15, alarm("brief", 11, 12), is_all_told=False) == [("raised", "brief")]
    assert reader.told(15, alarm("brief", 11, 12), alarm("waited", 13, 14)) == [("raised", "waited")]


def test_links_lead_to_the_alarm_or_the_machine_and_names_stay_names():
    silent = news.Notice("silent", ("p/1", "m?#"), 0)
    links = re.findall(r"https\S+", compose([raised(1), silent], Wording(link="https://host/yasa")).body)
    assert links == ["https://host/yasa/alarms/id1", "https://host/yasa/machines/p%2F1/m%3F%23"]


def test_names_cannot_add_lines_or_call_everyone():
    message = compose([raised(1, "a\r\nBcc: x <!channel>", reason="@everyone <at>boss</at>\x1b[2J")], Wording())
    assert "\n" not in message.title
    assert not any(sign in message.title + message.body for sign in ("@everyone", "<at>", "<!", "\x1b", "\r"))
