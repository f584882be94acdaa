"""The first reading of a file, which ends in a plan or a refusal."""
