"""The ``yasa`` program: parse, dispatch, and turn failures into one message and an exit code."""

import argparse
import io
import os
import pkgutil
import sys
import traceback
from collections.abc import Callable, Sequence
from importlib import import_module

from yasa_spark import __version__
from yasa_spark._cli import commands
from yasa_spark._cli.exit_file import write_exit_file
from yasa_spark._cli.printing import say, showing_log
from yasa_spark._cli.session import forget_submitted_jars
from yasa_spark._core.errors import YasaError
from yasa_spark._core.failures import explain

_INTERRUPTED = 130
_READER_GONE = 141


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Returns on success, because a Databricks wheel task counts even ``sys.exit(0)`` as a failure."""
    forget_submitted_jars()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A scheduler's ASCII locale must not trip on a tag name.
    if code := run_command(sys.argv[1:] if arguments is None else arguments):
        sys.exit(code)


def run_command(arguments: Sequence[str]) -> int:
    """Run a command and give its exit code."""
    args = _parser().parse_args([str(argument) for argument in arguments])
    if args.exit_file is None:
        return _exit_code(args, lambda: args.command(args))
    # Written first as a failure, which is what a driver that is killed leaves.
    if refused := _exit_code(args, lambda: write_exit_file(args.exit_file, YasaError.exit_code)):
        return refused
    code = _exit_code(args, lambda: args.command(args))
    return _exit_code(args, lambda: write_exit_file(args.exit_file, code)) or code


def _exit_code(args: argparse.Namespace, work: Callable[[], int | None]) -> int:
    try:
        with showing_log(args.log_is_result):
            return int(work() or 0)
    except KeyboardInterrupt:
        say("yasa: interrupted. Run the same command again to carry on.")
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _READER_GONE
    except Exception as error:
        if args.verbose:
            traceback.print_exc()
        failure = explain(error)
        say(f"yasa: error: {failure}")
        return failure.exit_code


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="yasa", description="Anomaly alarms for fleets of turbomachines.")
    parser.add_argument("--version", action="version", version=f"yasa-spark {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND", title="commands")
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        summary = (module.__doc__ or "").strip().partition("\n")[0]
        # Abbreviated flags would stop working as soon as a release added a similar one.
        subparser = subparsers.add_parser(found.name, help=summary, description=summary, allow_abbrev=False)
        subparser.set_defaults(log_is_result=False)
        module.add_arguments(subparser)
        subparser.add_argument("--exit-file", metavar="FILE", help="write the exit code to this path or URI as well")
        subparser.add_argument("--verbose", action="store_true", help="show Spark's log and stack traces")
        subparser.set_defaults(command=module.run)
    return parser
