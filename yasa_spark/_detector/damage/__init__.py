"""Is the machine worse than when it was well? Asked of each window, against an old baseline, with no budget."""
