"""``yasa serve``: the report's pages, live, with answers."""
