"""Read how an output stands: its alarms as the last finished run left them, and its troubles."""

from collections import defaultdict

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import ALARMS, REGIMES
from yasa_spark._core.times import wall_clock
from yasa_spark._core.verdicts import shelves_of
from yasa_spark._pipeline import failures, state
from yasa_spark._pipeline.feedback.completion import completed
from yasa_spark._present.notify.news import Situation
from yasa_spark._present.notify.notices import Row
from yasa_spark._present.notify.troubles import Troubles, usual_wait
from yasa_spark._storage import lease, runs
from yasa_spark._storage.feedback import read_feedback
from yasa_spark._storage.published import read_published
from yasa_spark._storage.rows import collect_rows, last_good, scored_to
from yasa_spark._storage.store import Store


def output_id(store: Store) -> str:
    newest = runs.read_history(store).newest
    if newest is None:
        raise InputError(f"{store.location} holds no run. Check the output's name, or run `yasa run`.")
    return str(newest["output_id"])


def read_situation(store: Store, silent_after: int, overdue_after: int | None) -> Situation:
    history, tables = read_published(store, (REGIMES, ALARMS))
    troubles, now, finished = Troubles(), wall_clock(), history.finished
    wait = usual_wait(history.finish_times, 2 * silent_after) if overdue_after is None else overdue_after
    troubles.note_runs(history, lease.dead_runs(store, history), now, wait)
    if finished is None:
        return Situation({}, {}, now, silent_after, troubles=troubles)

    (regimes, alarms), by_machine = tables, defaultdict[MachineKey, list[Row]](list)
    for row in collect_rows(alarms, ALARMS):
        by_machine[row["platform"], row["machine"]].append(row)
    ends, grid = scored_to(regimes), Grid.of(runs.settings_of(finished))
    limit, most_taken_back = max(silent_after, 2 * grid.window), grid.block if finished["until_ts"] is None else None
    if not history.unfinished:  # The state table is the latest run's, and may be ahead of what is published.
        failed = failures.read_failures(store) if finished["n_failures"] or finished["n_failed_sensors"] else []
        troubles.note_errors(ends, ((each.machine, each.failure) for each in failed))
        troubles.note_coverage(state.read_coverage(store), limit)
    shelves = shelves_of(completed(store, read_feedback(store))[0])
    return Situation(ends, by_machine, now, limit, last_good(regimes), most_taken_back, shelves, troubles)
