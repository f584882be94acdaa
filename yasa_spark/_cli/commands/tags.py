"""Print a tag map to start from, as CSV, with what the detector has assumed of each tag."""

import csv
import io
import sys
from argparse import ArgumentParser, Namespace

from yasa_spark._cli import options
from yasa_spark._cli.formats import inert


def add_arguments(parser: ArgumentParser) -> None:
    options.add_output(parser)


def run(args: Namespace) -> int:
    with options.open_store(args) as store:
        from yasa_spark._pipeline.tags.template import COLUMNS, template_rows

        rows = template_rows(store)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # In another encoding some names would not come back as they are.
    csv.writer(sys.stdout, lineterminator="\n").writerows([COLUMNS, *(map(_cell, row) for row in rows)])
    return 0


def _cell(value: object) -> object:
    """Reading the map takes one apostrophe off, so text that starts with one needs another."""
    return f"'{value}" if isinstance(value, str) and value.startswith("'") else inert(value)
