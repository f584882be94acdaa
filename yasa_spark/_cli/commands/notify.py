"""Tell of alarms, unwatched machines and failing runs by mail, Teams, Slack or webhook. Nothing is sent twice."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from yasa_spark._cli import options
from yasa_spark._core.errors import InputError
from yasa_spark._core.times import parse_duration
from yasa_spark._present.notify.transport import DeliveryError

if TYPE_CHECKING:
    from yasa_spark._present.notify.destinations import Destination


def add_arguments(parser: ArgumentParser) -> None:
    options.add_output(parser, required=False)
    parser.add_argument("--url", action="append", help="an Apprise URL; repeatable (default: $YASA_NOTIFY_URLS)")
    parser.add_argument("--secret", metavar="SCOPE/KEY", help="a Databricks secret that holds URLs")
    parser.add_argument("--webhook", metavar="URL", action="append", help="post events as JSON here; repeatable")
    parser.add_argument("--heartbeat", metavar="URL", help="ping this if the last run was in time and all was sent")
    parser.add_argument("--platform", metavar="P", action="append", help="only this platform's news; repeatable")
    parser.add_argument("--machine", metavar="[P/]M", action="append", help="only this machine's news; repeatable")
    parser.add_argument("--link", metavar="BASE_URL", help="link each alarm to BASE_URL/alarms/ID")
    parser.add_argument(
        "--silent-after",
        metavar="DURATION",
        default="1d",
        help="a machine is silent when its good readings end this long before the fleet's data (default: %(default)s)",
    )
    options.add_overdue_after(parser)
    parser.add_argument("--test", action="store_true", help="only send a test message; needs no output")


def run(args: Namespace) -> int:
    from yasa_spark._present.notify import urls

    silent_after = parse_duration(args.silent_after, "--silent-after")
    overdue_after = parse_duration(args.overdue_after, "--overdue-after") if args.overdue_after else None
    link = urls.base_of_links(args.link) if args.link else None
    found = urls.addressed(args.url or (), args.secret, args.webhook or ())
    if args.heartbeat is not None and not urls.is_web_address(args.heartbeat):
        found.unusable.append("--heartbeat is no web address: give one such as https://host/path")
    if not found.destinations and (found.unusable or args.test or not args.heartbeat):
        _raise_if_any(found.unusable, [])
        raise InputError(
            f"there is nowhere to send to. Set {urls.VARIABLE}, or give --url, such as json://host:8000/path."
        )
    if args.test:
        _raise_if_any(found.unusable, _test(found.destinations))
        return 0
    if not (args.out or args.schema):
        raise InputError("there is no output to tell of. Give --out or --schema, or --test to try the URLs.")
    with options.open_store(args) as store:
        from yasa_spark._present.notify.job import Crew, notify

        crew = Crew(args.platform or (), args.machine or ())
        outcome = notify(store, found.destinations, silent_after, overdue_after, crew, link)
    for line in outcome.served:
        print(line)
    if args.heartbeat:
        undelivered = ["A destination was not served"] * bool(found.unusable or outcome.failures)
        outcome.failures += _beat(args.heartbeat, outcome.unwell + undelivered)
    _raise_if_any(found.unusable, outcome.failures)
    return 0


def _test(destinations: Sequence["Destination"]) -> list[str]:
    failures = []
    for destination in destinations:
        try:
            destination.test()
            print(f"{destination.label}: sent a test message.")
        except DeliveryError as error:
            failures.append(str(error))
    return failures


def _beat(url: str, against: list[str]) -> list[str]:
    from yasa_spark._present.notify.webhooks import ping

    if against:
        print(f"Heartbeat: not sent. {'. '.join(against)}.")
        return []
    try:
        ping(url)
    except DeliveryError as error:
        return [str(error)]
    print("Heartbeat: sent.")
    return []


def _raise_if_any(unusable: list[str], failures: list[str]) -> None:
    """An unusable URL needs a person, so it decides the exit code."""
    sentences = [f"{problem}." for problem in unusable + failures]
    sentences += ["Check the URL and the service; the next call tries again."] * bool(failures)
    if sentences:
        raise (InputError if unusable else DeliveryError)(" ".join(sentences))
