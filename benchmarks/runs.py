"""Time `yasa run` as a whole process beside a yardstick, in alternating pairs.

usage: python -m benchmarks.runs SCRATCH [idle] [daily] [dense] [papers] [real --data DATA/machines/wind]
                                 [--lake parquet] [--deletion-vectors] [--pairs N]

Set NUMBA_DISABLE_JIT=1 for the figures without Numba.
"""

import argparse
import json
import shutil
from functools import partial
from pathlib import Path

from deltalake import write_deltalake
from pyarrow import dataset

from benchmarks.lakes import write_copies, write_lake
from benchmarks.processes import PLAIN_SESSION, in_pairs, timed, yasa
from yasa_spark._series.segmentation import compiled
from yasa_spark._studies.synthetic import Recipe

_OUR_SESSION = """
import sys
from benchmarks import yardsticks
from yasa_spark._cli.session import spark_session
with spark_session(heavy=sys.argv[1] != "append") as spark:
    """
_OVER_A_LAKE = _OUR_SESSION + "getattr(yardsticks, sys.argv[1])(spark.read.format(sys.argv[2]).load(sys.argv[3]))"
_APPEND = "spark.range(1).write.format(sys.argv[2]).mode('append').save(sys.argv[3])"


def dense(work: Path, args: argparse.Namespace) -> None:
    """A first run on 32 generated sensors, 90 days, 5 s."""
    _first_run(work, args, write_lake(work.parent / "dense", Recipe(32, 90, cadence="5s")), "1h")


def papers(work: Path, args: argparse.Namespace) -> None:
    """A first run on 250 generated sensors, one year, 5 min."""
    _first_run(work, args, write_lake(work.parent / "year", Recipe(250, 368), held_days=3), "1h")


def real(work: Path, args: argparse.Namespace) -> None:
    """A first run on real machines, with their gaps and changes, copied to ten and judged at their set's window."""
    copies = write_copies(work.parent / f"{args.data.name}-10-all", args.data / "readings.parquet", 10)
    _first_run(work, args, copies, json.loads((args.data / "set.json").read_text())["window"])


def idle(work: Path, args: argparse.Namespace) -> None:
    """A run that finds nothing new."""
    run, _ = _scored_lake(work, args)
    in_pairs(partial(yasa, "nothing new", *run), _appends(work), args.pairs)


def daily(work: Path, args: argparse.Namespace) -> None:
    """One more day of 50 sensors at 5 min, on 60 days."""
    run, held = _scored_lake(work, args)

    def one_more_day() -> float:
        _add(held.pop(0), work / "lake", args)
        return yasa("one more day", *run)

    in_pairs(one_more_day, _appends(work), min(args.pairs, len(held)))


def _first_run(work: Path, args: argparse.Namespace, files: Path, window: str) -> None:
    lake, out = work / "lake", work / "out"
    _add(files, lake, args)
    print(f"{dataset.dataset(files).count_rows():,} readings; Numba is {'on' if compiled.kernel() else 'off'}")

    def run() -> float:
        shutil.rmtree(out, ignore_errors=True)
        return yasa("yasa run", "run", lake, "--window", window, "--out", out)

    timed("the floor, a scan that does nothing", "-c", _OVER_A_LAKE, "scan", args.lake, lake)
    empty = partial(timed, "the empty UDF", "-c", _OVER_A_LAKE, "empty_udf", args.lake, lake)
    in_pairs(run, {"the empty UDF": empty}, args.pairs)


def _scored_lake(work: Path, args: argparse.Namespace) -> tuple[tuple[object, ...], list[Path]]:
    """The arguments of a run that has been made once, and the files of the following days."""
    files, run = (
        write_lake(work.parent / "sixty", Recipe(50, 70), held_days=10),
        ("run", work / "lake", "--out", work / "out"),
    )
    _add(files, work / "lake", args)
    yasa("the first run", *run)
    return run, sorted(files.with_name(f"{files.name}-held").iterdir())


def _add(files: Path, lake: Path, args: argparse.Namespace) -> None:
    readings = dataset.dataset(files)
    if args.lake == "delta":
        properties = {"delta.enableDeletionVectors": "true"} if args.deletion_vectors else None
        write_deltalake(lake, readings.scanner(use_threads=False).to_reader(), mode="append", configuration=properties)
    else:
        lake.mkdir(exist_ok=True)
        for file in map(Path, readings.files):
            (lake / file.name).hardlink_to(file)


def _appends(work: Path) -> dict[str, partial[float]]:
    """Processes that append one row to a Delta table."""
    sessions = {"an append with Spark's defaults": PLAIN_SESSION, "an append with our settings": _OUR_SESSION}
    given = "append", "delta", work / "one"
    timed("making a table", "-c", _OUR_SESSION + _APPEND, *given)
    return {name: partial(timed, name, "-c", session + _APPEND, *given) for name, session in sessions.items()}


CASES = {case.__name__: case for case in (idle, daily, dense, papers, real)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("cases", nargs="*", default=["idle", "daily"], help=", ".join(CASES))
    parser.add_argument("--lake", choices=("delta", "parquet"), default="delta")
    parser.add_argument("--deletion-vectors", action="store_true", help="so that Spark scans it, as in an object store")
    parser.add_argument("--pairs", type=int, default=3)
    parser.add_argument("--data", type=Path, help="for real: a folder with readings.parquet and set.json")
    args = parser.parse_args()
    if "real" in args.cases and args.data is None:
        parser.error("the case real needs --data")
    work = args.scratch.absolute() / "runs"
    for name in args.cases:
        shutil.rmtree(work, ignore_errors=True)
        work.mkdir(parents=True)
        print(f"\n{name}: {CASES[name].__doc__}", flush=True)
        CASES[name](work, args)


if __name__ == "__main__":
    main()
