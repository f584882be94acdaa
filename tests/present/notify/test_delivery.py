import logging
import socket
from unittest import mock

import pytest

from tests.present.notify.test_news import raised
from tests.servers import PostOffice
from yasa_spark._cli.main import run_command
from yasa_spark._present.notify import transport
from yasa_spark._present.notify.messages import Message, Wording, pages
from yasa_spark._present.notify.notices import Notice
from yasa_spark._present.notify.services import services
from yasa_spark._present.notify.urls import split_urls
from yasa_spark._present.notify.webhooks import Webhook, events_of


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(transport, "PAUSES_SECONDS", (0.01, 0.01))
    monkeypatch.delenv("YASA_NOTIFY_URLS", raising=False)


@pytest.fixture(params=["--url", "--webhook"])
def to_hook(request, hook):
    return request.param, hook.url if request.param == "--url" else hook.address


def tried(capsys, *arguments):
    """As on a platform that shows every log."""
    with mock.patch.object(logging.root, "handlers", [logging.StreamHandler()]):
        code = run_command(["notify", "--test", "--verbose", *arguments])
    said = "".join(capsys.readouterr())
    assert "s3cret" not in said
    return code, said


def test_urls_come_from_the_environment_unless_given(hook, monkeypatch, capsys):
    monkeypatch.setenv("YASA_NOTIFY_URLS", f"{hook.url}/1 {hook.url}/2\n{hook.url}/1")
    assert (tried(capsys)[0], len(hook.received)) == (0, 2)
    assert (tried(capsys, "--url", hook.url)[0], len(hook.received)) == (0, 3)


@pytest.mark.parametrize(("status", "words"), [(401, "answered with status 401"), (None, "timed out")])
def test_an_endpoint_that_refuses_or_hangs_fails_by_its_number(hook, to_hook, status, words, monkeypatch, capsys):
    hook.status = status
    monkeypatch.setattr(transport, "DEADLINE_SECONDS", 30 if status else 0.2)
    code, said = tried(capsys, *to_hook)
    assert code == 1 and words in said
    assert "URL 1 (JSON) " in said or "webhook 1 " in said


@pytest.mark.parametrize("before", [[], [307]])
@pytest.mark.parametrize("status", [301, 302, 303])
def test_a_redirect_that_would_drop_the_message_is_a_failure(hook, to_hook, before, status, capsys):
    hook.answers = [(each, {"Location": "/login"}) for each in (*before, status)]
    code, said = tried(capsys, *to_hook)
    assert code == 1 and f"status {status}, a redirect" in said
    assert [method for method, _, _ in hook.requests] == ["POST"] * (len(before) + 1)


@pytest.mark.parametrize("status", [307, 308])
def test_a_redirect_that_keeps_the_message_is_followed(hook, to_hook, status, capsys):
    hook.answers = [(status, {"Location": "/new"})]
    assert (tried(capsys, *to_hook)[0], len(hook.received), hook.requests[1]) == (0, 1, ("POST", "/new", 200))


def test_an_optional_service_that_fails_has_failed(hook, capsys):
    hook.status = 500
    assert (tried(capsys, "--url", f"{hook.url}?optional=yes")[0], len(hook.requests)) == (1, 1)


def test_a_receiver_may_take_longer_than_apprise_would_wait(hook, capsys):
    hook.delay = 4.5
    assert (tried(capsys, "--url", hook.url)[0], len(hook.received)) == (0, 1)


def test_a_busy_server_is_asked_again_when_it_says_unless_that_is_too_late(hook, to_hook, capsys):
    hook.answers = [(429, {"Retry-After": "1"}), (503, {"Retry-After": "soon"})]
    with mock.patch("yasa_spark._present.notify.transport.time.sleep") as sleep:
        assert (tried(capsys, *to_hook)[0], len(hook.received)) == (0, 1)
    assert [call.args for call in sleep.call_args_list] == [(1,), (0.01,)]
    hook.answers = [(429, {"Retry-After": "3600"})]
    assert "status 429" in tried(capsys, *to_hook)[1] and len(hook.requests) == 4


def test_a_refused_mailbox_is_named_and_the_others_get_one_mail_each(capsys):
    with PostOffice() as office:
        office.refused = {"gone@plant.example": "550 No such user"}
        code, said = tried(capsys, "--url", f"{office.url}&to=gone@plant.example,a@plant.example&cc=b@plant.example")
    assert code == 1 and "mailbox gone@plant.example was refused by the mail server, with code 550" in said
    assert sorted(office.delivered) == ["a@plant.example", "b@plant.example"]


def test_each_channel_of_a_chat_is_a_destination_that_knows_what_its_url_was_told():
    first, second = (each.names("salt") for each in services("slack://TA1/BB2/TokenC3/#north/#south", "URL 1"))
    assert first[0] != second[0] and first[1] == second[1]


def test_a_closed_port_fails(capsys):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"://127.0.0.1:{unused.getsockname()[1]}/s3cret"
        code, said = tried(capsys, "--url", f"json{address}", "--webhook", f"http{address}")
    assert code == 1
    assert "(JSON) could not be reached" in said and "webhook 1 could not be reached" in said


@pytest.mark.parametrize("between", [" ", ",", ", ", ";", "\n"])
@pytest.mark.parametrize("typo", ["json:/127.0.0.1/s3cret", "json//127.0.0.1/s3cret", "jsno://127.0.0.1/s3cret"])
def test_a_mistyped_url_is_named_and_neither_dropped_nor_glued_to_another(hook, between, typo, capsys):
    for number, urls in enumerate([(typo, hook.url), (hook.url, typo)], 1):
        code, said = tried(capsys, "--url", between.join(urls))
        assert code == 2 and f"URL {number} is not one that Apprise can use" in said
    assert hook.requests == [("POST", "/s3cret", 200)] * 2


def test_spaces_and_commas_among_a_urls_options_stay_in_it():
    mail = "mailto://h?to=a@b.example, c@d.example&from=Night Shift <n@b.example>&x=/y"
    assert split_urls(f" {mail} json://h/a,b 127.0.0.1/c\n") == [mail, "json://h/a,b", "127.0.0.1/c"]


def test_a_test_goes_on_after_a_failure(hook, other_hook, capsys):
    hook.status = 404
    assert (tried(capsys, "--url", hook.url, "--url", other_hook.url)[0], len(other_hook.received)) == (1, 1)


@pytest.mark.parametrize(
    "arguments",
    [
        *([], ["--url", "s3cret"], ["--url", "nothing://s3cret"], ["--secret", "a/b"], ["--webhook", "file:///s3cret"]),
        *(["--heartbeat", "s3cret"], ["--url", "json://127.0.0.1", "--link", "https://host/?token=s3cret"]),
    ],
)
def test_no_usable_url_is_bad_input(arguments, capsys):
    assert tried(capsys, *arguments)[0] == 2


@pytest.mark.parametrize(("form", "arrived"), [("text", "<b>*x*</b>"), ("html", "&lt;b&gt;"), ("markdown", r"\*x\*")])
def test_text_stays_text_in_a_service_that_reads_markup(hook, form, arrived):
    (destination,) = services(f"{hook.url}?format={form}", "URL 1")
    destination.send(Message("title", "<b>*x*</b>"))
    assert arrived in hook.received[0]["message"]


def test_messages_fit_teams_once_they_are_escaped(hook):
    (teams,), (stand_in,) = services("workflows://127.0.0.1/ab/cd", ""), services(f"{hook.url}?format=markdown", "")
    notices = [raised(number, "*_" * 30) for number in range(8)]
    for message, _ in pages(notices, Wording(), teams.fits):
        stand_in.send(message)
    assert 700 < max(len(each["message"]) for each in hook.received) <= 1000
    assert sum(each["message"].count("Raised") for each in hook.received) == 8


def test_a_webhook_gets_each_raising_and_clearing_with_ids_that_outlast_a_retry(hook):
    notices = [raised(1, cleared=10), Notice("resumed", ("p", "m"), 5, began=1)]
    list(Webhook(hook.address, "").deliver(notices, Wording(link="https://host")))
    first, second, third = hook.received[0]["events"]
    assert [first[name] for name in ("event", "alarm_id", "machine", "reason", "event_ts", "link")] == [
        *("raised", "id1", "m", "oil is hot.", "1970-01-01T00:00:00Z", "https://host/alarms/id1")
    ]
    assert (second["event"], second["ending"]) == ("cleared", "recovered") and second["event_id"] != first["event_id"]
    (later,) = events_of(Notice("resumed", ("p", "m"), 9, began=1), Wording())
    assert later["event_id"] == third["event_id"] and set(third) == set(first)


def test_a_webhook_is_told_when_a_recompute_gives_an_alarm_another_id():
    (event,) = events_of(Notice("raised", ("p", "m"), 0, "new", raised(1).alarm, False, "old"), Wording())
    assert (event["event"], event["alarm_id"], event["previous_alarm_id"]) == ("renamed", "new", "old")
