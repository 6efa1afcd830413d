-- Format 2: views of the records that count, for an auditor with plain DuckDB. The product reads the tables
-- (pipeline/ledger/current.py), since it also needs them as of an earlier entry and in older ledgers.
--
-- A later migration that adds a nullable column need not touch the views: their * is expanded at each query.
-- The column must not share a name with one of current_deliveries. A changed key needs CREATE OR REPLACE VIEW,
-- and a new kind of record a view of its own.
--
-- No name here has a catalogue before it, so that the file may have any name. The auditor's DuckDB may be as
-- old as the storage version in attach.sql, which cannot run an if() that a newer one has stored.

-- Lower case as the product has it. DuckDB's lower() lacks Unicode's two special cases: the dotted capital I,
-- and the sigma that ends a word.
CREATE MACRO caseless(word) AS lower(regexp_replace(
    replace(word, chr(304), 'i' || chr(775)),
    '([\p{Lu}\p{Ll}\p{Lt}][\p{Mn}''.:]*)Σ([\p{Mn}''.:]*(?:[^\p{Lu}\p{Ll}\p{Lt}\p{Mn}''.:]|$))', '\1ς\2', 'g'
));

-- One row per delivery that is not withdrawn, with the entry of its latest reading.
-- Entries of other kinds, and other keys of a body, are passed over.
CREATE VIEW current_deliveries AS
WITH texts AS (
    -- Text typed in a legacy code page leaves half a surrogate pair, for which DuckDB refuses the whole line.
    SELECT seq, regexp_replace(line, '(\\\\|\\ud[89ab]..\\ud[c-f]..)|\\ud[89a-f]..', '\1', 'g') AS line
    FROM entries
), events AS (
    SELECT
        seq,
        line ->> '$.kind' AS event,
        CASE event WHEN 'delivery' THEN seq ELSE TRY_CAST(line ->> '$.body.delivery' AS INT) END AS delivery,
        line ->> '$.body.kind' AS record_kind,
        line ->> '$.body.name' AS file_name
    FROM texts
)
SELECT
    delivery,
    arg_min(record_kind, seq) AS record_kind,
    arg_min(file_name, seq) AS file_name,
    max(seq) AS reading
FROM events
WHERE event IN ('delivery', 'rereading', 'withdrawal')
GROUP BY delivery
HAVING NOT bool_or(event = 'withdrawal');

-- For each key, the rows of the latest delivery that has it. A rereading keeps its delivery's place.

CREATE VIEW current_journeys AS
SELECT journeys.* EXCLUDE (reading), file_name, delivery
FROM journeys JOIN current_deliveries USING (reading)
QUALIFY delivery = max(delivery) OVER (PARTITION BY service_date, journey_id);

CREATE VIEW current_diagnostics AS
SELECT diagnostics.* EXCLUDE (reading), file_name, delivery
FROM diagnostics JOIN current_deliveries USING (reading)
QUALIFY delivery = max(delivery) OVER (PARTITION BY service_date, journey_id, reported_at, caseless(cause_code));

CREATE VIEW current_rulings AS
SELECT rulings.* EXCLUDE (reading), file_name, delivery
FROM rulings JOIN current_deliveries USING (reading)
QUALIFY delivery = max(delivery) OVER (PARTITION BY service_date, journey_id, failure_id, decided_at);

CREATE VIEW current_failures AS
SELECT failures.* EXCLUDE (reading), file_name, delivery
FROM failures JOIN current_deliveries USING (reading)
QUALIFY delivery = max(delivery) OVER (PARTITION BY failure_id);

CREATE VIEW current_nil_returns AS
SELECT nil_returns.* EXCLUDE (reading), file_name, delivery
FROM nil_returns JOIN current_deliveries USING (reading)
QUALIFY delivery = max(delivery) OVER (PARTITION BY "from");

CREATE VIEW current_usage AS
SELECT usage.* EXCLUDE (reading), file_name, delivery
FROM usage JOIN current_deliveries USING (reading)
QUALIFY delivery = max(delivery) OVER (PARTITION BY caseless(unit), "from");

CREATE VIEW current_downtime AS
SELECT downtime.* EXCLUDE (reading), file_name, delivery
FROM downtime JOIN current_deliveries USING (reading)
QUALIFY delivery = max(delivery) OVER (PARTITION BY caseless(unit), "start", kind);

CREATE VIEW current_units AS
SELECT units.* EXCLUDE (reading), file_name, delivery
FROM units JOIN current_deliveries USING (reading)
QUALIFY delivery = max(delivery) OVER (PARTITION BY caseless(unit));

-- The key is the date alone: a later timetable replaces whole dates.
CREATE VIEW current_timetable AS
SELECT timetable.* EXCLUDE (reading), file_name, delivery
FROM timetable JOIN current_deliveries USING (reading)
QUALIFY delivery = max(delivery) OVER (PARTITION BY service_date);
