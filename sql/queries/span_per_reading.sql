-- One row per reading: its earliest and latest value of a date or a time.
SELECT reading, min("{first}") AS first, max("{last}") AS last FROM {table} GROUP BY reading
