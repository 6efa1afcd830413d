-- Adds the typed rows of one reading, which are offered as the view `incoming`.
INSERT INTO {table} BY NAME SELECT *, {reading} AS reading FROM incoming
