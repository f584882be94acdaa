"""Read the status of an output on this machine's disk, without Spark."""

from operator import itemgetter
from pathlib import Path

from yasa_spark._core.errors import InputError
from yasa_spark._pipeline.status_rows import OutputStatus, summarise
from yasa_spark._storage.local_tables import read_local_rows
from yasa_spark._storage.private import COVERAGE, PARTITION, PROGRESS, STATE
from yasa_spark._storage.runs import FINISHED, RUNS


def read_local_status(folder: Path, last_runs: int) -> OutputStatus | None:
    """What `read_status` gives, or None if only Spark can tell."""
    if not (folder / RUNS.name).exists():
        raise InputError(f"{folder} has no {RUNS.name} table. Check the output's name, or run `yasa run`.")
    runs = read_local_rows(folder, RUNS, skipping=("settings", "inputs", "table_versions"))
    partitions = {PARTITION: (PROGRESS, COVERAGE)}
    saved = read_local_rows(folder, STATE, partitions) if (folder / STATE.name).exists() else []
    if runs is None or saved is None:
        return None
    finished = max((run["run_number"] for run in runs if run["outcome"] in FINISHED), default=0)
    newest = sorted(runs, key=itemgetter("run_number"), reverse=True)[:last_runs]
    saved = [row if row["time"] is not None else row | {"time": row["number"]} for row in saved]  # Format 1.
    return summarise(newest, finished, saved)
