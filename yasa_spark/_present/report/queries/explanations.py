"""Choose the alarms to explain, and fetch the readings that the pages draw."""

from collections.abc import Sequence

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._present.report import limits
from yasa_spark._present.report.content import AlarmSummary, Explanation, MachineSummary
from yasa_spark._present.report.queries.predictors import read_predictors
from yasa_spark._present.report.queries.traces import Request, read_traces
from yasa_spark._storage.store import Store

_WINDOWS_BEFORE, _WINDOWS_AFTER = 48, 18
_SMALLEST_SHARE = 0.03


def most_telling(machines: Sequence[MachineSummary]) -> list[tuple[MachineSummary, AlarmSummary]]:
    """The open alarms, then every machine's latest, then the one before that, and so on up to the limit."""
    alarms = [(age, machine, alarm) for machine in machines for age, alarm in enumerate(machine.alarms) if alarm.shares]
    chosen = sorted(alarms, key=lambda entry: (entry[2].cleared is not None, entry[0]))[: limits.EXPLAINED_ALARMS]
    return [(machine, alarm) for _, machine, alarm in chosen]


def add_explanations(
    store: Store,
    machines: Sequence[MachineSummary],
    alarms: Sequence[tuple[MachineSummary, AlarmSummary]],
    grid: Grid,
    span: tuple[int, int] | None = None,
) -> None:
    """Draw the ``machines``' most flagged sensors, and explain the ``alarms``, each around itself or in a span."""
    plans = [
        (machine, alarm, _requests(machine, alarm, span or around(machine, alarm, grid.window)))
        for machine, alarm in alarms
    ]
    most_flagged = [
        (machine, _history(machine, sensor))
        for machine in machines
        if machine.heat_map
        for sensor in machine.heat_map.sensors[: limits.SENSORS_PER_MACHINE]
    ]
    predictors = read_predictors(store, alarms, grid)
    causes = [[plan[2][1]._replace(sensor=name) for name in own] for plan, own in zip(plans, predictors, strict=True)]
    wanted = {request for _, _, requests in plans for request in requests} | {request for _, request in most_flagged}
    wanted.update(*causes)
    traces = read_traces(store, sorted(wanted), grid) if wanted else {}
    for machine, request in most_flagged:
        machine.histories[request.sensor] = traces[request]
    for (machine, alarm, (history, *close_ups)), own in zip(plans, causes, strict=True):
        drawn, explaining = ({request.sensor: traces[request] for request in each} for each in (close_ups, own))
        machine.explanations[alarm.alarm_id] = Explanation(drawn, traces[history], explaining)


def around(machine: MachineSummary, alarm: AlarmSummary, window: int) -> tuple[int, int]:
    """The span that shows what came before an alarm, and after it."""
    cleared = machine.end if alarm.cleared is None else alarm.cleared
    since = alarm.raised - max(_WINDOWS_BEFORE * window, (cleared - alarm.raised) // 2)
    if alarm.raised > machine.start:
        since = max(since, machine.start)
    return since, min(machine.end, cleared + _WINDOWS_AFTER * window)


def _requests(machine: MachineSummary, alarm: AlarmSummary, span: tuple[int, int]) -> list[Request]:
    """The leading sensor's history, then each leading sensor in the span."""
    leader, *others = alarm.shares
    sensors = [leader, *(name for name in others if alarm.shares[name] >= _SMALLEST_SHARE)][: limits.SENSORS_PER_ALARM]
    return [_history(machine, leader), *(Request(*machine.key, sensor, *span) for sensor in sensors)]


def _history(machine: MachineSummary, sensor: str) -> Request:
    return Request(machine.platform, machine.name, sensor, machine.start, machine.end)
