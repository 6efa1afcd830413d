"""The ledger is the append-only store of records and decisions. Nothing else opens DuckDB."""
