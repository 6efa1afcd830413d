-- One row per row of the given readings, corrected ones included.
SELECT * FROM {table} WHERE reading IN ({readings})
