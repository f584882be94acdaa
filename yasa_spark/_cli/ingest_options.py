"""The flags of every command that reads exports."""

import argparse
from typing import Any, get_args

from yasa_spark._cli.options import add_tag_map
from yasa_spark._core.settings.ingest import DateOrder, ElapsedUnit

_FLAGGED = (
    *("platform", "machine", "exclude", "timezone", "date_order", "decimal", "encoding", "sheet"),
    *("header_row", "time_columns", "sensor_column", "value_column", "machine_column", "key_columns"),
    *("good_status", "swapped_dates", "start_time", "elapsed_unit"),
)


def add_ingest_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how to read an export."""
    add_tag_map(parser)
    add = parser.add_argument_group("reading exports").add_argument
    add("--platform", metavar="P", help="platform of readings whose file does not name one")
    add("--machine", metavar="M", help="machine of readings whose file does not name one")
    add("--exclude", metavar="NAMES", action="append", help="columns or tags to leave out: class,state")
    add("--timezone", metavar="ZONE", help="zone of times for which the file states none (default: UTC)")
    add = parser.add_argument_group("where an export leaves a doubt").add_argument
    add("--date-order", type=str.lower, choices=get_args(DateOrder), help="how to read dates like 03/04/2025")
    add("--swapped-dates", type=str.lower, choices=("yes", "no"), help="whether a spreadsheet swapped day and month")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark in numbers like 1,234")
    add("--encoding", metavar="NAME", help="the code page, such as cp1251 or gbk")
    add("--sheet", metavar="NAME", help="the one sheet of a workbook to read")
    add("--header-row", metavar="N", type=int, help="the line with the column names; 0 when there is none")
    add("--time-column", metavar="COLUMN", dest="time_columns", action="append", help="holds the time; repeatable")
    add("--sensor-column", metavar="COLUMN", help="holds the tags")
    add("--value-column", metavar="COLUMN", help="holds the readings")
    add("--machine-column", metavar="COLUMN", help="names the machine")
    add("--key-column", metavar="COLUMN", dest="key_columns", action="append", help="is part of a sensor's name")
    add("--good-status", metavar="STATUS", action="append", help="a status that is good, as no other is; repeatable")
    add("--start-time", metavar="TIME", help="the time from which elapsed times count")
    add("--elapsed-unit", type=str.lower, choices=get_args(ElapsedUnit), help="the unit of elapsed times")


def ingest_overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords for ``settings_from``."""
    given = {key: getattr(args, key) for key in _FLAGGED if getattr(args, key) is not None}
    if "swapped_dates" in given:
        given["swapped_dates"] = given["swapped_dates"] == "yes"
    return {"ingest": given} if given else {}
