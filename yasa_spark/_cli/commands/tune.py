"""Tune each sensor's SVM by evolution, for the runs that follow."""

from argparse import ArgumentParser, Namespace

from yasa_spark._cli.options import add_output, open_store
from yasa_spark._cli.printing import print_table, say
from yasa_spark._core.settings.checks import require
from yasa_spark._core.times import parse_time


def add_arguments(parser: ArgumentParser) -> None:
    add_output(parser)
    parser.add_argument("--periods", metavar="FILE", help="the periods file of the runs; faults give the labels")
    parser.add_argument("--until", metavar="TIME", help="use only readings before this, and apply the result from then")
    parser.add_argument(
        "--budget", metavar="N", type=int, default=30, help="evaluations a sensor (default: %(default)s)"
    )
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="seed of every draw (default: %(default)s)")


def run(args: Namespace) -> int:
    from yasa_spark._ingest.lists.periods_file import read_periods
    from yasa_spark._studies.tune.search import FALSE_FLAG_COST, POPULATION

    require(args.budget >= POPULATION, "--budget", args.budget, f"at least {POPULATION}")
    require(args.seed >= 0, "--seed", args.seed, "0 or more")
    periods = read_periods(args.periods) if args.periods else {}
    until = None if args.until is None else parse_time(args.until, "--until")
    with open_store(args) as store:
        from yasa_spark._studies.tune.job import tune

        print_table(tune(store, periods, until, args.budget, args.seed))
    say(f"Loss is the miss rate plus {FALSE_FLAG_COST:g} times the false-flag rate, on time that the search never saw.")
    say("The next `yasa run` uses the tunings table for the models that it trains from here on.")
    return 0
