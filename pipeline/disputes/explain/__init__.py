"""From a figure to the records behind it, and from a record to its file, corrections and cause."""
