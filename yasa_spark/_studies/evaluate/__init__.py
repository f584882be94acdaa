"""Score alarms against known faults."""
