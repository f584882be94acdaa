"""Score the alarms against known faults: caught, missed, false alarms, delay, F1 and kappa."""

from argparse import ArgumentParser, Namespace

from yasa_spark._cli.options import add_output, open_store
from yasa_spark._cli.printing import print_table, say
from yasa_spark._core.times import parse_duration, parse_time
from yasa_spark._core.unmatched import unmatched_machines


def add_arguments(parser: ArgumentParser) -> None:
    add_output(parser)
    parser.add_argument(
        "--periods", metavar="FILE", help="a periods file with known faults, besides the alarms called real"
    )
    parser.add_argument("--since", metavar="TIME", help="leave out the time before this")
    parser.add_argument("--until", metavar="TIME", help="leave out the time from this on")
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")


def run(args: Namespace) -> int:
    from yasa_spark._ingest.lists.periods_file import read_periods

    periods = read_periods(args.periods) if args.periods else {}
    since = None if args.since is None else parse_time(args.since, "--since")
    until = None if args.until is None else parse_time(args.until, "--until")
    with open_store(args) as store:
        from yasa_spark._storage.runs import stored_settings
        from yasa_spark._studies.evaluate.job import evaluate

        result = evaluate(store, periods, parse_duration(stored_settings(store).window), since, until)
    for warning in unmatched_machines(result.unknown, list(map(tuple, result.machines.iloc[:-1, :2].to_numpy()))):
        say(f"Warning: {warning}")
    if result.faults.empty:
        say("No fault period or real alarm lies in the time evaluated, so every alarm counts as false.")
    if args.json:
        parts = {"faults": result.faults, "machines": result.machines[:-1]}
        listed = (f'"{name}": {rows.to_json(orient="records", date_format="iso")}' for name, rows in parts.items())
        print(f'{{{", ".join(listed)}, "all": {result.machines.iloc[-1, 2:].to_json()}}}')
        return 0
    if not result.faults.empty:
        print_table(result.faults.round({"delay_hours": 3}))
        print()
    print_table(result.machines.round(3))
    return 0
