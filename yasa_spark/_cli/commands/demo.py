"""Make a small fleet with planted faults, run the job on it, and show what it found."""

import shlex
from argparse import ArgumentParser, Namespace

from yasa_spark._cli import options
from yasa_spark._cli.printing import print_table, timed_progress


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", default="yasa-demo", metavar="DIR", help="folder for the tables (default: yasa-demo)")


def run(args: Namespace) -> int:
    say = timed_progress()
    say("Starting Spark")
    with options.open_store(args) as store:
        from yasa_spark._job.demo import run_demo
        from yasa_spark._report import write_report

        found = run_demo(store, say)
        say("Writing the report")
        report = write_report(store)
    print()
    print_table(found)
    planted, alarmed = found["planted"].notna(), found["alarm raised"].notna()
    print(f"\nCaught {(planted & alarmed).sum()} of {planted.sum()} planted faults. Other alarms: {(~planted).sum()}.")
    print(f'Query the tables: yasa sql --out {shlex.quote(args.out)} "SELECT * FROM open_alarms"')
    print(f"Open the report:  {report}")
    return 0
