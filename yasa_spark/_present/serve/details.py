"""What a page draws, read through Spark once for each run and span, and kept for the next reader."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from werkzeug.exceptions import TooManyRequests

from yasa_spark._core.periods import MachineKey
from yasa_spark._present.report.content import AlarmSummary, MachineSummary, Trace
from yasa_spark._present.report.queries.explanations import add_explanations
from yasa_spark._present.report.queries.machines import add_heat_maps, add_stretches, read_baselines
from yasa_spark._present.report.queries.scope import side_by_side
from yasa_spark._present.report.queries.slow_changes import add_slow_changes
from yasa_spark._present.report.queries.traces import Request, read_traces
from yasa_spark._present.report.queries.unalarmed import add_unalarmed_flags
from yasa_spark._present.serve.fleet import RunResults
from yasa_spark._present.serve.output import LiveOutput
from yasa_spark._storage.store import Store

# A kept entry is under 1 MB.
KEPT, MOST_WAITING, WORKERS = 256, 64, 3


class Details:
    """Each method takes a machine whose span is the one to draw. One that gives a machine gives a copy."""

    def __init__(self, output: LiveOutput) -> None:
        self._output, self._pool = output, ThreadPoolExecutor(WORKERS)
        self._kept, self._lock = OrderedDict[tuple[object, ...], Future[Any]](), threading.Lock()

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def of_machine(self, results: RunResults, machine: MachineSummary) -> Future[MachineSummary]:
        def read(store: Store) -> MachineSummary:
            own = [machine.over(machine.start, machine.end)]

            def most_flagged() -> None:
                add_heat_maps(store, own, results.grid.window)
                add_explanations(store, own, [], results.grid)

            side_by_side(
                most_flagged,
                lambda: add_stretches(store, own),
                lambda: add_unalarmed_flags(store, own),
                lambda: add_slow_changes(store, own, 1),
            )
            return own[0]

        return self._once(results, ("machine", machine.key, machine.start, machine.end), read)

    def of_alarm(
        self, results: RunResults, machine: MachineSummary, alarm: AlarmSummary, span: tuple[int, int]
    ) -> Future[MachineSummary]:
        def read(store: Store) -> MachineSummary:
            own = machine.over(machine.start, machine.end)
            add_stretches(store, [own])
            add_explanations(store, [], [(own, alarm)] if alarm.shares else [], results.grid, span)
            return own

        return self._once(results, ("alarm", alarm.alarm_id, span), read)

    def of_sensor(
        self, results: RunResults, machine: MachineSummary, sensor: str, sisters: Sequence[MachineKey]
    ) -> Future[tuple[MachineSummary, list[Trace]]]:
        """With its trace, and then its sisters'."""

        def read(store: Store) -> tuple[MachineSummary, list[Trace]]:
            own = machine.over(machine.start, machine.end)
            requests = [Request(*key, sensor, own.start, own.end) for key in (own.key, *sisters)]
            traces, *_ = side_by_side(
                lambda: read_traces(store, requests, results.grid),
                lambda: add_stretches(store, [own]),
                lambda: add_unalarmed_flags(store, [own], sensor),
            )
            return own, [traces[request] for request in requests]

        return self._once(results, ("sensor", machine.key, sensor, machine.start, machine.end, *sisters), read)

    def baselines(self, results: RunResults, machine: MachineSummary) -> Future[dict[str, tuple[float, float]]]:
        block = machine.end // results.grid.block
        return self._once(results, ("baselines", machine.key), lambda store: read_baselines(store, machine.key, block))

    def _once(self, results: RunResults, key: tuple[object, ...], read: Callable[[Store], Any]) -> Future[Any]:
        """Readers of the same page share one query. One that failed is tried again by the next."""
        key = results.run["run_id"], *key
        with self._lock:
            found = self._kept.get(key)
            if found is None or (found.done() and found.exception()):
                if sum(not each.done() for each in self._kept.values()) >= MOST_WAITING:
                    raise TooManyRequests("Too many charts are being read. Try again in a moment.", retry_after=5)
                found = self._kept[key] = self._pool.submit(self._output.ask, read)
            self._kept.move_to_end(key)
            if len(self._kept) > KEPT:
                self._kept.popitem(last=False)
            return found
