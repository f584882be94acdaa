"""Show the last runs, how far each machine is scored and how much of its last week was judged, and what failed."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from yasa_spark._cli import options
from yasa_spark._cli.printing import print_records
from yasa_spark._core.errors import InputError

if TYPE_CHECKING:
    from yasa_spark._pipeline.status_rows import OutputStatus


def add_arguments(parser: ArgumentParser) -> None:
    options.add_output(parser)
    parser.add_argument("--runs", type=int, default=10, metavar="N", help="how many runs to show (default: 10)")


def run(args: Namespace) -> int:
    if args.runs < 1:
        raise InputError(f"--runs is {args.runs}. Give 1 or more.")
    status = _without_spark(args) or _through_spark(args)
    for title, rows in (("Runs", status.runs), ("Machines", status.machines), ("Failures", status.failures)):
        print(f"{title} (times in UTC)" if rows else f"{title}: none")
        if rows:
            print_records(rows)
        print()
    if status.failures:
        print("Later runs try these again. `yasa run ... --recompute-machine PLATFORM/MACHINE` does so at once.")
    return 0


def _without_spark(args: Namespace) -> "OutputStatus | None":
    from yasa_spark._pipeline.local_status import read_local_status

    folder = options.local_folder(args)
    return None if folder is None else read_local_status(folder, args.runs)


def _through_spark(args: Namespace) -> "OutputStatus":
    with options.open_store(args) as store:
        from yasa_spark._pipeline.status import read_status

        return read_status(store, args.runs)
