"""Tell the user what was understood."""
