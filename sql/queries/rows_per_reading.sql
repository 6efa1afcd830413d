-- One row per reading that has rows in the table, with where they lie.
SELECT reading, count(*), min(rowid), max(rowid) FROM {table} GROUP BY reading
