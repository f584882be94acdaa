"""Say that an alarm was real, false or seen, shelve it, or say that a machine was maintained."""

import time
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from yasa_spark._cli import options
from yasa_spark._cli.printing import say
from yasa_spark._core.errors import InputError
from yasa_spark._core.times import DAY, format_time, parse_duration, parse_time
from yasa_spark._core.verdicts import FALSE, MAINTENANCE, REAL, SEEN, SHELVED, WITHDRAWN, FeedbackRow, Verdict

if TYPE_CHECKING:
    from yasa_spark._pipeline.feedback.recording import Recorded

_LONGEST_SHELF = 366 * DAY
_FORMS = (
    "Give ALARM_ID --verdict real|false|seen, ALARM_ID --shelve DURATION, --machine M --maintenance TIME,"
    " or --work-orders FILE."
)
_EFFECTS = {
    FALSE: "From the next run on, it is ended and the like of it raises no alarm.",
    REAL: "From the next run on, its time is not learnt. `yasa evaluate` counts it as a fault.",
    SEEN: "It stays up for as long as it would have.",
    SHELVED: "It stays up, and sends nothing before {end} UTC unless it grows markedly worse.",
    MAINTENANCE: "Once a run reaches that time, open alarms end and the machine learns its new baseline.",
    WITHDRAWN: "It stops acting with the next run.",
}
_FALSE_EFFECTS = {
    "damage": "The next run ends it and accepts what its sensors read now as their healthy baseline, so this much"
    " damage will not be reported again. To keep it watched, withdraw this and use --verdict seen or --shelve.",
    "limit": "A limit alarm stays up while the reading is beyond the limit, and the next crossing raises another."
    " Change the limit in the tag map, or use --shelve.",
}
_PART_EFFECT = (
    "Once a run reaches that time, the part's alarms end and it learns its new baseline. The rest stays watched."
)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_output(parser)
    parser.add_argument("alarm", nargs="?", metavar="ALARM_ID", help="from a message, the report or the alarms table")
    parser.add_argument(
        "--verdict", choices=(REAL, FALSE, SEEN), help="what it turned out to be, or only that it is known"
    )
    parser.add_argument("--shelve", metavar="DURATION", help="send nothing on it for this long, unless it grows worse")
    parser.add_argument("--note", metavar="TEXT", help="what was found or done")
    parser.add_argument("--withdraw", action="store_true", help="take back all that was said of it, or the work")
    group = parser.add_argument_group("maintenance")
    group.add_argument("--machine", metavar="[P/]M", help="the machine that was worked on")
    group.add_argument("--part", metavar="PART", help="the one part that was worked on, as the tag map names it")
    group.add_argument("--maintenance", metavar="TIME", help="when the work was done, or will be")
    group.add_argument("--work-orders", metavar="FILE", help="table of machine, start_ts, and more such as part")
    group.add_argument("--backdate", action="store_true", help="act from the time of the work, changing past results")
    group.add_argument("--config", metavar="FILE", help="a settings file, for the list's encoding and date order")


def run(args: Namespace) -> int:
    statements = _statements(args)
    with options.open_store(args) as store:
        from yasa_spark._pipeline.feedback.recording import record

        try:
            recorded = record(store, statements, args.backdate)
        except InputError as error:
            raise InputError(f"work-order list {args.work_orders}: {error}") if args.work_orders else error from None
        if not recorded.has_results:
            say(f"Warning: {store.location} has no results yet, so the machines' names could not be checked.")
    print(_summary(recorded, bool(args.work_orders)))
    return 0


def _statements(args: Namespace) -> list[FeedbackRow]:
    names = ("alarm", "verdict", "shelve", "withdraw", "machine", "part", "maintenance", "work_orders", "backdate")
    given = {name for name in names if getattr(args, name)}
    note = args.note and args.note.encode(errors="replace").decode()
    if given in ({"alarm", "verdict"}, {"alarm", "withdraw"}):
        return [{"alarm_id": args.alarm.strip(), "verdict": args.verdict or WITHDRAWN, "note": note}]
    if given - {"verdict"} == {"alarm", "shelve"}:
        now, length = time.time_ns() // 1000, parse_duration(args.shelve, "--shelve")
        if not 0 < length <= _LONGEST_SHELF:
            raise InputError(f"--shelve is {args.shelve}. Give more than nothing, and at most 366d.")
        about = {"alarm_id": args.alarm.strip(), "note": note}
        shelf = about | {"verdict": SHELVED, "given_ts": now, "end_ts": now + length}
        return [*([about | {"verdict": args.verdict}] if args.verdict else ()), shelf]
    if given - {"backdate", "part"} in ({"machine", "maintenance"}, {"machine", "maintenance", "withdraw"}):
        verdict, start = WITHDRAWN if args.withdraw else MAINTENANCE, parse_time(args.maintenance, "--maintenance")
        return [{"machine": args.machine, "verdict": verdict, "start_ts": start, "note": note, "part": args.part}]
    if given - {"backdate"} == {"work_orders"}:
        from yasa_spark._ingest.work_orders import read_work_orders

        orders = read_work_orders(args.work_orders, options.settings_from(args).ingest)
        return [order | {"note": order["note"] or note} for order in orders]
    raise InputError(f"these arguments do not make a verdict. {_FORMS}")


def _summary(recorded: "Recorded", is_list: bool) -> str:
    from yasa_spark._detector import constants
    from yasa_spark._detector.actions import is_late

    rows = recorded.added
    late = sum(is_late(Verdict(row["verdict"], row["start_ts"], row["end_ts"], row["effective_ts"])) for row in rows)
    too_old = f"over {constants.LATE_DAYS} days behind the results, so no new baseline is learnt. See --backdate."
    if is_list:
        summary = f"Recorded {len(rows)} work order(s); {recorded.known} were known already."
        return f"{summary} {late} lie {too_old}" if late else summary
    if not rows:
        return "That is recorded already."
    return " ".join(_sentence(row, f"It lies {too_old}" if late else _effect(row, recorded)) for row in rows)


def _sentence(row: FeedbackRow, effect: str) -> str:
    about = f"alarm {row['alarm_id']} of" if row["alarm_id"] else f"the work of {format_time(row['start_ts'])} UTC on"
    verdict = "" if row["verdict"] == MAINTENANCE else f" as {row['verdict']}"
    return f"Recorded {about} {row['platform']}/{row['machine']}{verdict}. {effect}"


def _effect(row: FeedbackRow, recorded: "Recorded") -> str:
    category = recorded.categories.get(row["alarm_id"]) or ""
    if row["verdict"] == FALSE and row["end_ts"] is None and category in _FALSE_EFFECTS:
        return _FALSE_EFFECTS[category]
    if row["verdict"] == MAINTENANCE and row["sensors"]:
        return _PART_EFFECT
    return _EFFECTS[row["verdict"]].format(end=format_time(row["end_ts"] or 0))
