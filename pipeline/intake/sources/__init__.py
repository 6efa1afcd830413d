"""This package maps a file's columns to the fields of a record, as sources.toml describes it."""
