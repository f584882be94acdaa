"""Add historian and spreadsheet exports to the readings table."""

import os
from argparse import ArgumentParser, Namespace

from yasa_spark._cli.ingest_options import add_ingest_options, ingest_overrides
from yasa_spark._cli.options import add_inputs, add_output, open_store, settings_from
from yasa_spark._core.errors import InputError
from yasa_spark._core.settings import Settings


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    add_output(parser, required=False)
    parser.add_argument("--config", metavar="FILE", help="a TOML settings file; flags win over it")
    parser.add_argument("--replace", action="store_true", help="these files correct what is stored at their times")
    parser.add_argument("--dry-run", action="store_true", help="only show what is understood; needs no --out")
    add_ingest_options(parser)
    parser.set_defaults(log_is_result=True)


def run(args: Namespace) -> int:
    settings = settings_from(args, **ingest_overrides(args))
    if args.dry_run:
        _dry_run(args, settings)
        return 0
    if args.out is None and args.schema is None:
        raise InputError("no output is given. Name it with --out or --schema, or only look with --dry-run.")
    with open_store(args) as store:
        from yasa_spark._ingest.spark.job import ingest

        ingest(store, args.inputs, settings, replace=args.replace)
    return 0


def _dry_run(args: Namespace, settings: Settings) -> None:
    from yasa_spark._cli.session import is_local
    from yasa_spark._ingest.explain.dry_run import dry_run_locally, local_files

    if is_local() and (files := local_files(args.inputs, settings.ingest.tag_map)) is not None:
        dry_run_locally(files, settings)
        return
    # Listing leaves out the output's own tables, so it needs an output, if only one that does not exist.
    args.out = args.out or os.path.join(os.devnull, "none")
    with open_store(args) as store:
        from yasa_spark._ingest.spark.dry_run import dry_run_in_spark

        dry_run_in_spark(store, args.inputs, settings)
