"""Read plant exports into the readings table. Only `job` and the `spark` folder touch Spark."""
