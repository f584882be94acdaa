"""What each row of a table is, and which series it belongs to."""
