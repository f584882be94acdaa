"""``yasa notify``: send each destination its news, and only then record it, so that none is ever lost."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.unmatched import nearest
from yasa_spark._present.answering import feedback_command
from yasa_spark._present.notify import news
from yasa_spark._present.notify.destinations import Destination
from yasa_spark._present.notify.messages import Wording, summary
from yasa_spark._present.notify.notices import SEEN, Notice, Row
from yasa_spark._present.notify.situation import output_id, read_situation
from yasa_spark._present.notify.transport import DeliveryError
from yasa_spark._storage.host_lock import host_lock
from yasa_spark._storage.notifications import NOTIFICATIONS
from yasa_spark._storage.rows import collect_rows, frame_of, retrying
from yasa_spark._storage.sql import instant, literal
from yasa_spark._storage.store import Store


@dataclass(frozen=True)
class Crew:
    """Whose news is wanted: some ``platforms``, some ``machines`` (``M`` or ``P/M``), or by default all."""

    platforms: Sequence[str] = ()
    machines: Sequence[str] = ()

    def among(self, fleet: Collection[MachineKey]) -> set[MachineKey]:
        """A mistyped name is refused, since its crew would take the silence for health."""
        chosen = set(fleet)
        for word, wanted, names_of in (
            ("platform", self.platforms, lambda key: {key[0]}),
            ("machine", self.machines, lambda key: {key[1], "/".join(key)}),
        ):
            known = {name for key in chosen for name in names_of(key)}
            if fleet and (stray := next((name for name in wanted if name not in known), None)) is not None:
                where = " on those platforms" * (len(chosen) < len(fleet))
                raise InputError(f"the output has no {word} {stray!r}{where}.{nearest(stray, known)}")
            chosen = {key for key in chosen if not wanted or names_of(key) & set(wanted)}
        return chosen


@dataclass
class Deliveries:
    """A line for each destination that was ``served``, the ``failures``, and what else a watchdog should notice."""

    served: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    unwell: list[str] = field(default_factory=list)


def notify(
    store: Store,
    destinations: Sequence[Destination],
    silent_after: int,
    overdue_after: int | None = None,
    crew: Crew | None = None,
    link: str | None = None,
) -> Deliveries:
    """A destination that fails does not hold up the others."""
    salt, wording = output_id(store), Wording(feedback_command(store.location, store.is_catalog), link)
    names = [destination.names(salt) for destination in destinations]
    with ExitStack() as locks:
        for name in sorted({own[-1] for own in names}):  # By URL, so that crews can be served side by side.
            locks.enter_context(host_lock(store, "notify", name))
        situation = read_situation(store, silent_after, overdue_after)
        machines = (crew or Crew()).among(situation.scored_to)
        outcome = Deliveries(unwell=[summary([notice]) for notice in situation.troubles.of_the_runs])
        sent = collect_rows(store.read(NOTIFICATIONS), NOTIFICATIONS) if store.exists(NOTIFICATIONS) else []
        for destination, own in zip(destinations, names, strict=True):
            ledger = _Ledger(store, own[0], situation, [row for row in sent if row["destination"] in own], machines)
            try:
                _serve(destination, ledger, wording, outcome)
            except DeliveryError as error:
                outcome.failures.append(str(error))
    return outcome


class _Ledger:
    """One destination's rows of the notifications table, and its ``news`` of the ``machines``."""

    def __init__(
        self, store: Store, name: str, situation: news.Situation, sent: list[Row], machines: set[MachineKey]
    ) -> None:
        self._store, self._name, self._situation, self._machines = store, name, situation, machines
        self._known = news.knowledge_of(sent)
        self._seen = [own.seen for own in self._known.values() if own.seen]
        found = news.find_news(situation, self._known)
        self.news = [notice for notice in found if notice.machine is None or notice.machine in machines]

    def record(self, told: Sequence[Notice], untold: Sequence[Notice]) -> None:
        """One commit adds what was ``told``. A machine with ``untold`` news has not been looked at any further."""
        now, advanced = self._situation.now, self._machines - {notice.machine for notice in untold}
        seen = news.seen_rows(self._situation, self._known, self._machines, advanced)
        if not told and seen == self._seen:
            return
        rows = [*seen, *(row for notice in told for row in news.rows_of(notice, now))]
        frame = frame_of(self._store, [row | {"destination": self._name} for row in rows], NOTIFICATIONS)
        where = f"destination = {literal(self._name)} AND (event = '{SEEN}' OR sent_ts = {instant(now)})"
        retrying(lambda: self._store.replace(NOTIFICATIONS, frame, where))
        self._seen = seen


def _serve(destination: Destination, ledger: _Ledger, wording: Wording, outcome: Deliveries) -> None:
    ledger.record([], ledger.news)  # Should this call be killed, the next must know where history ended.
    told: list[Notice] = []
    try:
        for batch in destination.deliver(ledger.news, wording):
            told += batch
    finally:
        arrived = set(map(id, told))
        untold = [notice for notice in ledger.news if id(notice) not in arrived]
        ledger.record(told, untold)
    sent = [notice for notice in told if notice.is_told]
    line = f"{destination.label}: " + (f"sent {f'yasa: {summary(sent)}'!r}." if sent else "nothing new.")
    outcome.served.append(line + f" {len(untold):,} more wait for the next call." * bool(untold))
    outcome.unwell += [f"News for {destination.label} is waiting"] * bool(untold)
