"""Send new and cleared alarms and silent machines by mail, Teams, Slack or webhook. Nothing is sent twice."""

from argparse import ArgumentParser, Namespace

from yasa_spark._cli import options
from yasa_spark._core.errors import InputError
from yasa_spark._core.times import parse_duration


def add_arguments(parser: ArgumentParser) -> None:
    options.add_output(parser, required=False)
    parser.add_argument("--url", action="append", help="an Apprise URL; repeatable (default: $YASA_NOTIFY_URLS)")
    parser.add_argument("--secret", metavar="SCOPE/KEY", help="a Databricks secret that holds URLs")
    parser.add_argument(
        "--silent-after",
        metavar="DURATION",
        default="1d",
        help="a machine is silent when its good readings end this long before the fleet's data (default: %(default)s)",
    )
    parser.add_argument("--test", action="store_true", help="only send a test message; needs no output")


def run(args: Namespace) -> int:
    from yasa_spark._present.notify.destinations import destinations
    from yasa_spark._present.notify.messages import Message

    silent_after = parse_duration(args.silent_after, "--silent-after")
    targets = destinations(args.url or (), args.secret)
    if args.test:
        for target in targets:
            target.send(Message("yasa: Test", "Alarms will arrive here."))
            print(f"{target.label}: sent a test message.")
        return 0
    if not (args.out or args.schema):
        raise InputError("there is no output to tell of. Give --out or --schema, or --test to try the URLs.")
    with options.open_store(args) as store:
        from yasa_spark._present.notify.job import notify

        for sentence in notify(store, targets, silent_after):
            print(sentence)
    return 0
