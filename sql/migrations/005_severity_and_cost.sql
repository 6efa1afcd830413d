-- Format 5: the severity of a failure, and the cost of its repair.

ALTER TABLE failures ADD COLUMN severity VARCHAR;
ALTER TABLE failures ADD COLUMN cost DECIMAL(38, 9);
