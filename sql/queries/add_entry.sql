-- Adds one entry.
INSERT INTO entries VALUES ($seq, $line, $hash)
