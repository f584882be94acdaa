"""Compare YASA and its detector with the papers' baselines, on your own readings."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from yasa_spark._cli.options import add_inputs, add_output, add_settings, open_store, settings_from
from yasa_spark._cli.printing import print_table, say
from yasa_spark._core.settings.checks import require

_STUDIES = ("segmenters", "detectors")
_MOST_SENSORS = 10_000


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    add_output(parser)
    add_settings(parser)
    parser.add_argument("--periods", metavar="FILE", help="trusted, excluded and fault periods; faults give the labels")
    parser.add_argument("--study", choices=_STUDIES, help="run only this study (default: both)")
    parser.add_argument(
        "--sensors", metavar="N", type=int, default=250, help="sensors to sample (default: %(default)s)"
    )
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="seed of every draw (default: %(default)s)")
    parser.add_argument("--to", metavar="FOLDER", help="a local folder for the box plots (default: DIR/compare)")


def run(args: Namespace) -> int:
    from yasa_spark._ingest.lists.periods_file import read_periods
    from yasa_spark._studies.compare.experiments import EXPERIMENTS
    from yasa_spark._studies.compare.page import check_page, write_page

    require(1 <= args.sensors <= _MOST_SENSORS, "--sensors", args.sensors, f"between 1 and {_MOST_SENSORS}")
    require(0 <= args.seed < 2**31, "--seed", args.seed, "between 0 and 2147483647")
    settings = settings_from(args)
    periods = read_periods(args.periods, settings.ingest) if args.periods else {}
    with open_store(args) as store:
        from yasa_spark._studies.compare.job import compare

        folder = args.to or (None if store.is_catalog or ":/" in store.location else f"{store.location}/compare")
        page = Path(folder, "index.html") if folder else None
        if page:
            check_page(page)
        studies = [args.study] if args.study else _STUDIES
        trials = compare(store, args.inputs, settings, periods, studies, args.sensors, args.seed)
    for study, rows in trials.items():
        print_table(EXPERIMENTS[study].summary(rows))
        print()
    if page:
        write_page(page, trials)
        print(page)
    else:
        say("The output is not a local folder. For box plots, add --to FOLDER.")
    return 0
