-- Inside a delivery's own transaction only: takes out the rows that turned out to repeat an earlier one.
DELETE FROM {table} WHERE reading = {reading} AND file_line IN (SELECT file_line FROM incoming)
