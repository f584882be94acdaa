"""Say that an alarm was real, false or seen, shelve it, or say that a machine was maintained."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from yasa_spark._cli import options
from yasa_spark._cli.printing import say
from yasa_spark._core.errors import InputError
from yasa_spark._core.times import format_time, parse_time
from yasa_spark._core.verdicts import FALSE, MAINTENANCE, REAL, SEEN, WITHDRAWN, FeedbackRow, shelving

if TYPE_CHECKING:
    from yasa_spark._pipeline.feedback.recording import Recorded

_FORMS = (
    "Give ALARM_ID --verdict real|false|seen, ALARM_ID --shelve DURATION, --machine M --maintenance TIME,"
    " or --work-orders FILE."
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
        from yasa_spark._storage.host_lock import user

        try:
            recorded = record(store, [each | {"given_by": user()} for each in statements], args.backdate)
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
        about = {"alarm_id": args.alarm.strip(), "note": note}
        shelf = about | shelving(args.shelve, "--shelve")
        return [*([about | {"verdict": args.verdict}] if args.verdict else ()), shelf]
    if given - {"backdate", "part"} in ({"machine", "maintenance"}, {"machine", "maintenance", "withdraw"}):
        verdict, start = WITHDRAWN if args.withdraw else MAINTENANCE, parse_time(args.maintenance, "--maintenance")
        return [{"machine": args.machine, "verdict": verdict, "start_ts": start, "note": note, "part": args.part}]
    if given - {"backdate"} == {"work_orders"}:
        from yasa_spark._ingest.lists.work_orders import read_work_orders

        orders = read_work_orders(args.work_orders, options.settings_from(args).ingest)
        return [order | {"note": order["note"] or note} for order in orders]
    raise InputError(f"these arguments do not make a verdict. {_FORMS}")


def _summary(recorded: "Recorded", is_list: bool) -> str:
    from yasa_spark._present.answering import TOO_OLD, effect_of, is_too_old

    rows = recorded.added
    if is_list:
        summary, late = (
            f"Recorded {len(rows)} work order(s); {recorded.known} were known already.",
            sum(map(is_too_old, rows)),
        )
        return f"{summary} {late} lie {TOO_OLD}" if late else summary
    if not rows:
        return "That is recorded already."
    return " ".join(_sentence(row, effect_of(row, recorded.categories.get(row["alarm_id"]))) for row in rows)


def _sentence(row: FeedbackRow, effect: str) -> str:
    about = f"alarm {row['alarm_id']} of" if row["alarm_id"] else f"the work of {format_time(row['start_ts'])} UTC on"
    verdict = "" if row["verdict"] == MAINTENANCE else f" as {row['verdict']}"
    return f"Recorded {about} {row['platform']}/{row['machine']}{verdict}. {effect}"
