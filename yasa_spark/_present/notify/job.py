"""``yasa notify``: send each destination its news, and only then record it, so that none is ever lost."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import ALARMS, REGIMES
from yasa_spark._core.verdicts import shelves_of
from yasa_spark._pipeline.feedback.completion import completed
from yasa_spark._present.answering import feedback_command
from yasa_spark._present.notify import news
from yasa_spark._present.notify.destinations import DeliveryError, Destination
from yasa_spark._present.notify.messages import compose
from yasa_spark._storage import lease, migrations, runs
from yasa_spark._storage.feedback import read_feedback
from yasa_spark._storage.notifications import NOTIFICATIONS
from yasa_spark._storage.rows import collect_rows, frame_of, last_good, retrying, scored_to
from yasa_spark._storage.sql import instant, literal
from yasa_spark._storage.store import Store


def notify(store: Store, destinations: Sequence[Destination], silent_after: int) -> Iterator[str]:
    """A sentence for each destination that is up to date. One that fails does not hold up the others."""
    with lease.host_lock(store, "notify"):
        finished = runs.read_history(store).finished
        if finished is None:
            raise InputError(f"{store.location} holds no finished run. Check the output's name, or run `yasa run`.")
        situation, failures = _situation(store, finished, silent_after), []
        sent = collect_rows(store.read(NOTIFICATIONS), NOTIFICATIONS) if store.exists(NOTIFICATIONS) else []
        for destination in destinations:
            name = destination.name(finished["output_id"])
            try:
                yield _tell(store, destination, name, situation, [row for row in sent if row["destination"] == name])
            except DeliveryError as error:
                failures.append(str(error))
    if failures:
        raise DeliveryError(f"{'; '.join(failures)}. Check the URL and the service; the next call tries again.")


def _situation(store: Store, finished: runs.RunRow, silent_after: int) -> news.Situation:
    """The tables as the last finished run left them, whatever a later one is doing."""
    regimes, alarms = (
        migrations.with_all_columns(store.read_version(table, finished["table_versions"][table.name]), table)
        for table in (REGIMES, ALARMS)
    )
    by_machine = defaultdict[MachineKey, list[news.Row]](list)
    for row in collect_rows(alarms, ALARMS):
        by_machine[row["platform"], row["machine"]].append(row)
    grid, now = Grid.of(runs.settings_of(finished)), time.time_ns() // 1000
    limit, is_bounded = max(silent_after, 2 * grid.window), finished["until_ts"] is not None
    shelves = shelves_of(completed(store, read_feedback(store))[0])
    return news.Situation(
        scored_to(regimes), by_machine, now, limit, last_good(regimes), None if is_bounded else grid.block, shelves
    )


def _tell(store: Store, destination: Destination, name: str, situation: news.Situation, sent: list[news.Row]) -> str:
    known, seen = news.knowledge_of(sent), [row for row in sent if row["event"] == news.SEEN]
    notices = news.find_news(situation, known)
    if told := [notice for notice in notices if notice.is_told]:
        # Should this first message fail, the next call must know where history ended.
        if len(first := news.seen_rows(situation, known, advance=False)) > len(seen):
            _record(store, name, first, situation.now)
        message = compose(told, feedback_command(store.location, store.is_catalog), destination.room)
        destination.send(message)
    rows = news.seen_rows(situation, known, advance=True)
    if notices or any(row["sent_ts"] == situation.now for row in rows):
        _record(
            store, name, rows + [row for each in notices for row in news.rows_of(each, situation.now)], situation.now
        )
    return f"{destination.label}: " + (f"sent {message.title!r}." if told else "nothing new.")


def _record(store: Store, name: str, rows: list[news.Row], now: int) -> None:
    """One commit adds the events and replaces the destination's seen rows."""
    where = f"destination = {literal(name)} AND (event = '{news.SEEN}' OR sent_ts = {instant(now)})"
    named = [row | {"destination": name} for row in rows]
    retrying(lambda: store.replace(NOTIFICATIONS, frame_of(store, named, NOTIFICATIONS), where))
