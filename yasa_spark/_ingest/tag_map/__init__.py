"""The table that says which sensor each tag is, and what an engineer knows of it."""
