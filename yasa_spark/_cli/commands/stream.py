"""Follow a Delta table of readings with Structured Streaming, and keep the results up to date."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from yasa_spark._cli import options
from yasa_spark._cli.printing import run_summary, say
from yasa_spark._core.times import parse_duration

if TYPE_CHECKING:
    from yasa_spark._storage.store import Store


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("input", nargs="?", metavar="INPUT", help="a Delta table (default: the output's readings)")
    options.add_output(parser)
    options.add_settings(parser)
    options.add_periods(parser)
    options.add_tag_map(parser)
    options.add_from_now(parser)
    parser.add_argument("--delay", default="0s", metavar="DURATION", help="wait this long for late data (default: 0s)")
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--every", default="1min", metavar="DURATION", help="how often to look (default: 1min)")
    group.add_argument("--available-now", action="store_true", help="take what is there, then end")
    parser.add_argument("--checkpoint", metavar="DIR", help="folder for the stream's offsets (default: DIR/stream)")


def run(args: Namespace) -> int:
    from yasa_spark._ingest.lists.periods_file import read_periods

    settings = options.settings_from(args)
    periods = read_periods(args.periods, settings.ingest) if args.periods else {}
    delay = parse_duration(args.delay, "--delay")
    every = None if args.available_now else parse_duration(args.every, "--every")
    with options.open_store(args) as store:
        from yasa_spark._pipeline.streaming import start_stream

        start_stream(
            store,
            args.input,
            settings,
            periods,
            delay=delay,
            every=every,
            checkpoint=args.checkpoint,
            report=_report,
            from_now=args.from_now,
        ).awaitTermination()
    return 0


def _report(store: "Store", row: dict[str, Any]) -> None:
    from yasa_spark._present.views import publish_views

    publish_views(store)
    say(run_summary(row))
