"""Make a small fleet with planted faults, run the job on it, and show what it found."""

import logging
import shlex
from argparse import ArgumentParser, Namespace
from collections import Counter

from yasa_spark._cli import options
from yasa_spark._cli.printing import print_table

_log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", default="yasa-demo", metavar="DIR", help="folder for the tables (default: yasa-demo)")


def run(args: Namespace) -> int:
    _log.info("Starting Spark")
    with options.open_store(args) as store:
        from yasa_spark._present.report import write_report
        from yasa_spark._present.views import publish_views
        from yasa_spark._studies.demo import CAUGHT, FALSE, MISSED, run_demo

        found = run_demo(store)
        publish_views(store)
        _log.info("Writing the report")
        report = write_report(store)
    print()
    print_table(found)
    count = Counter(found["verdict"])
    planted = count[CAUGHT] + count[MISSED]
    print(f"\nCaught {count[CAUGHT]} of {planted} planted faults, with {count[FALSE]} false alarm(s).")
    print(f'Query the tables: yasa sql --out {shlex.quote(args.out)} "SELECT * FROM open_alarms"')
    print(f"Open the report:  {report}")
    print(f"Or zoom and answer alarms on live pages: yasa serve --out {shlex.quote(args.out)}")
    return 0
