"""A fit carried forward in time."""
