-- One row per row of one reading, within a stretch of the table.
SELECT * FROM {table} WHERE reading = {reading} AND rowid BETWEEN {first} AND {last}
