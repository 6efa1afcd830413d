-- One row per entry, oldest first.
SELECT seq, line, hash FROM entries ORDER BY seq
