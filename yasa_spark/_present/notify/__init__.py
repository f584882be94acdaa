"""Tell people and systems of alarms, and of whatever keeps a machine from being watched, once each."""
