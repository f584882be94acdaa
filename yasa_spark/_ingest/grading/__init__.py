"""The quality of each sensor's data."""
