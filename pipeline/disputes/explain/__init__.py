"""This package leads from a figure to the records behind it, and from a record to its file and cause."""
