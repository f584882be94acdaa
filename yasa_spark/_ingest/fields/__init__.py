"""From a column of cells to times, numbers and quality."""
