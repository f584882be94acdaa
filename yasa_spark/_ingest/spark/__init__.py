"""The Spark side of ingesting: find the files, read them in tasks, write the tables."""
