-- Format 1. A released migration never changes: the next format is the next file.

-- One row: the number of the last migration applied. Every later format keeps this table as it is.
CREATE TABLE ledger_format (version INTEGER NOT NULL);
INSERT INTO ledger_format VALUES (0);

-- One row per entry. `line` is the entry as it is exported, and `hash` is the SHA-256 of that line.
CREATE TABLE entries (seq INTEGER PRIMARY KEY, line VARCHAR NOT NULL, hash VARCHAR NOT NULL);

-- The record tables: one row per row counted in one reading of one file. They only grow.
-- `reading` is the entry of that delivery or rereading; `file_line` is the row's line in the original.
-- They have no keys or indexes, which would cost more time and space than the rows themselves.

CREATE TABLE journeys (
    service_date DATE NOT NULL,
    -- Ids hardly repeat, and trying to compress them takes a third of the time of a large insert.
    journey_id VARCHAR NOT NULL USING COMPRESSION uncompressed,
    planned_arrival TIMESTAMPTZ NOT NULL,
    actual_arrival TIMESTAMPTZ,
    status VARCHAR NOT NULL,
    cause_code VARCHAR,
    caused_by VARCHAR,
    caused_by_date DATE,
    unit VARCHAR,
    line VARCHAR,
    file_line INTEGER NOT NULL,
    reading INTEGER NOT NULL
);

CREATE TABLE diagnostics (
    service_date DATE NOT NULL,
    journey_id VARCHAR NOT NULL,
    reported_at TIMESTAMPTZ NOT NULL,
    cause_code VARCHAR NOT NULL,
    file_line INTEGER NOT NULL,
    reading INTEGER NOT NULL
);

CREATE TABLE rulings (
    service_date DATE,
    journey_id VARCHAR,
    failure_id VARCHAR,
    cause_code VARCHAR NOT NULL,
    decided_at TIMESTAMPTZ NOT NULL,
    decided_by VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    file_line INTEGER NOT NULL,
    reading INTEGER NOT NULL
);

CREATE TABLE failures (
    failure_id VARCHAR NOT NULL,
    occurred_at TIMESTAMPTZ NOT NULL,
    item VARCHAR NOT NULL,
    unit VARCHAR,
    "position" VARCHAR,
    cause_code VARCHAR,
    description VARCHAR,
    relevant BOOLEAN,
    delay_seconds DOUBLE,
    vehicle_replaced BOOLEAN,
    corrective_action VARCHAR,
    closed_on DATE,
    file_line INTEGER NOT NULL,
    reading INTEGER NOT NULL
);

CREATE TABLE nil_returns (
    "from" DATE NOT NULL,
    "to" DATE NOT NULL,
    declared_by VARCHAR NOT NULL,
    file_line INTEGER NOT NULL,
    reading INTEGER NOT NULL
);

CREATE TABLE usage (
    unit VARCHAR NOT NULL,
    "from" DATE NOT NULL,
    "to" DATE NOT NULL,
    km DECIMAL(38, 9),
    hours DECIMAL(38, 9),
    cycles DECIMAL(38, 9),
    file_line INTEGER NOT NULL,
    reading INTEGER NOT NULL
);

CREATE TABLE downtime (
    unit VARCHAR NOT NULL,
    "start" TIMESTAMPTZ NOT NULL,
    "end" TIMESTAMPTZ,
    kind VARCHAR NOT NULL,
    failure_id VARCHAR,
    file_line INTEGER NOT NULL,
    reading INTEGER NOT NULL
);

CREATE TABLE units (
    unit VARCHAR NOT NULL,
    in_service_from DATE NOT NULL,
    in_service_to DATE,
    file_line INTEGER NOT NULL,
    reading INTEGER NOT NULL
);

CREATE TABLE timetable (
    service_date DATE NOT NULL,
    journey_id VARCHAR NOT NULL,
    planned_arrival TIMESTAMPTZ NOT NULL,
    line VARCHAR,
    unit VARCHAR,
    file_line INTEGER NOT NULL,
    reading INTEGER NOT NULL
);
