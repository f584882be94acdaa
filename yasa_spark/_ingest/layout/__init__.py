"""From the first rows of a file to the meaning of its columns."""
