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


def add_explanations(store: Store, machines: Sequence[MachineSummary], grid: Grid) -> None:
    """Explain the open alarms, then every machine's latest, then the one before that, and so on up to the limit."""
    alarms = [(age, machine, alarm) for machine in machines for age, alarm in enumerate(machine.alarms) if alarm.shares]
    chosen = sorted(alarms, key=lambda entry: (entry[2].cleared is not None, entry[0]))[: limits.EXPLAINED_ALARMS]
    plans = [(machine, alarm, _requests(machine, alarm, grid.window)) for _, machine, alarm in chosen]
    most_flagged = [
        (machine, _history(machine, sensor))
        for machine in machines
        if machine.heat_map
        for sensor in machine.heat_map.sensors[: limits.SENSORS_PER_MACHINE]
    ]
    predictors = read_predictors(store, [(machine, alarm) for machine, alarm, _ in plans], grid)
    causes = [[plan[2][1]._replace(sensor=name) for name in own] for plan, own in zip(plans, predictors, strict=True)]
    wanted = {request for _, _, requests in plans for request in requests} | {request for _, request in most_flagged}
    wanted.update(*causes)
    traces = read_traces(store, sorted(wanted), grid)
    for machine, request in most_flagged:
        machine.histories[request.sensor] = traces[request]
    for (machine, alarm, (history, *close_ups)), own in zip(plans, causes, strict=True):
        drawn, explaining = ({request.sensor: traces[request] for request in each} for each in (close_ups, own))
        machine.explanations[alarm.alarm_id] = Explanation(drawn, traces[history], explaining)


def _requests(machine: MachineSummary, alarm: AlarmSummary, window: int) -> list[Request]:
    """The leading sensor's history, then each leading sensor around the alarm."""
    leader, *others = alarm.shares
    sensors = [leader, *(name for name in others if alarm.shares[name] >= _SMALLEST_SHARE)][: limits.SENSORS_PER_ALARM]
    cleared = machine.end if alarm.cleared is None else alarm.cleared
    since = alarm.raised - max(_WINDOWS_BEFORE * window, (cleared - alarm.raised) // 2)
    if alarm.raised > machine.start:
        since = max(since, machine.start)
    till = min(machine.end, cleared + _WINDOWS_AFTER * window)
    close_ups = [Request(machine.platform, machine.name, sensor, since, till) for sensor in sensors]
    return [_history(machine, leader), *close_ups]


def _history(machine: MachineSummary, sensor: str) -> Request:
    return Request(machine.platform, machine.name, sensor, machine.start, machine.end)
