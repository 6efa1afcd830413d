-- Opens the ledger. The storage version is pinned, so that a new DuckDB does not change the file's format.
-- Whole row groups go straight to the file and not through the write-ahead log; at a quarter of the usual
-- size, that also holds for one day of a large network.
ATTACH '{path}' AS ledger (TYPE duckdb, READ_ONLY {read_only}, STORAGE_VERSION 'v1.5.0', ROW_GROUP_SIZE 32768);
USE ledger;
SET TimeZone = 'UTC';
SET enable_progress_bar = false;
-- A view planted in a ledger that came from elsewhere must not reach other files.
SET enable_external_access = false
