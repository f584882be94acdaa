"""Build the monitors, new or from a checkpoint. Each is imported on demand, since only one needs scikit-learn."""

from collections.abc import Sequence
from importlib import import_module

from yasa_spark._monitors.contract import AlarmMonitor, MachineContext, SensorMonitor, State, StopMonitor, Tuning


def stop_monitor(context: MachineContext, state: State | None = None) -> StopMonitor:
    from yasa_spark._monitors.stop import RunningMonitor

    return RunningMonitor(context, state)


def sensor_monitor(
    context: MachineContext, sensor: str, tunings: Sequence[Tuning] = (), state: State | None = None
) -> SensorMonitor:
    if context.settings.scales.split is not None:
        from yasa_spark._scales.monitor import SplitMonitor

        return SplitMonitor(sensor_monitor, context, sensor, tunings, state)
    if context.settings.detector.method != "yasa_svm":
        return import_module("yasa_spark._rivals.detectors").rival_monitor(context, sensor, tunings, state)
    from yasa_spark._monitors.sensor import YasaSvmMonitor

    return YasaSvmMonitor(context, sensor, tunings, state)


def alarm_monitor(context: MachineContext, state: State | None = None) -> AlarmMonitor:
    from yasa_spark._monitors.alarm import MachineMonitor

    return MachineMonitor(context, state)
