"""The three state machines that replay a history: stops, sensors and machine alarms."""
