"""The append-only store of records and decisions. Nothing else opens DuckDB or writes `store/`."""
