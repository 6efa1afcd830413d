"""A file's columns to the fields of a record."""
