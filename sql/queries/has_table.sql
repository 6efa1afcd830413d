-- One row if the ledger has this table.
SELECT 1 FROM duckdb_tables() WHERE database_name = current_database() AND table_name = $name
