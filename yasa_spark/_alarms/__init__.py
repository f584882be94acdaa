"""The verdict on one machine: stops, regimes, combined evidence and alarms."""
