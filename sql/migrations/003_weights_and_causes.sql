-- Format 3: the weights of a journey, and the cause of downtime.

ALTER TABLE journeys ADD COLUMN km DECIMAL(38, 9);
ALTER TABLE journeys ADD COLUMN passengers DECIMAL(38, 9);
ALTER TABLE timetable ADD COLUMN km DECIMAL(38, 9);
ALTER TABLE timetable ADD COLUMN passengers DECIMAL(38, 9);
ALTER TABLE downtime ADD COLUMN cause_code VARCHAR;
