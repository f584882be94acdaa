"""The three state machines that replay a history: stops, sensors and machine alarms."""

from yasa_spark._monitors.factories import alarm_monitor, sensor_monitor, stop_monitor

__all__ = ["alarm_monitor", "sensor_monitor", "stop_monitor"]
