"""Apply a tag map to an output's sensors, and remember what was in force when."""
