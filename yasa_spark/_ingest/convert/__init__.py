"""The second reading of a file, which gives its readings."""
