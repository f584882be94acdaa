"""Add historian and spreadsheet exports to the readings table."""

import sys
from argparse import ArgumentParser, Namespace

from yasa_spark._cli.ingest_options import add_ingest_options, ingest_overrides
from yasa_spark._cli.options import add_inputs, add_output, open_store, settings_from


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    add_output(parser)
    parser.add_argument("--config", metavar="FILE", help="a TOML settings file; flags win over it")
    parser.add_argument("--replace", action="store_true", help="these files correct what is stored at their times")
    add_ingest_options(parser)


def run(args: Namespace) -> int:
    settings = settings_from(args, **ingest_overrides(args))
    with open_store(args) as store:
        from yasa_spark._ingest.job import ingest

        ingest(store, args.inputs, settings, _print, replace=args.replace)
    return 0


def _print(text: str) -> None:
    """Tags may hold characters that the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
