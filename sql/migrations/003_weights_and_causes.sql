-- Format 3: the weights of a journey, the cause of downtime, meter readings, and feeds that empty a date.

ALTER TABLE journeys ADD COLUMN km DECIMAL(38, 9);
ALTER TABLE journeys ADD COLUMN passengers DECIMAL(38, 9);
ALTER TABLE timetable ADD COLUMN km DECIMAL(38, 9);
ALTER TABLE timetable ADD COLUMN passengers DECIMAL(38, 9);
ALTER TABLE downtime ADD COLUMN cause_code VARCHAR;

-- What the latest reading of each delivery says of how its rows combine with those of other files.
CREATE VIEW current_readings AS
WITH texts AS (
    SELECT seq AS reading, regexp_replace(line, '(\\\\|\\ud[89ab]..\\ud[c-f]..)|\\ud[89a-f]..', '\1', 'g') AS line
    FROM entries
)
SELECT
    current_deliveries.*,
    (line ->> '$.body.understood."meter readings"') IS NOT NULL AS of_meters,
    line ->> '$.body.understood."complete for"' AS complete_for
FROM current_deliveries JOIN texts USING (reading);

-- A GTFS feed also replaces the dates that it is complete for and has no service on.
CREATE OR REPLACE VIEW current_timetable AS
WITH latest AS (
    SELECT timetable.* EXCLUDE (reading), file_name, delivery
    FROM timetable JOIN current_deliveries USING (reading)
    QUALIFY delivery = max(delivery) OVER (PARTITION BY service_date)
)
SELECT * FROM latest WHERE NOT EXISTS (
    SELECT 1 FROM current_readings AS feed
    WHERE feed.record_kind = 'timetable' AND feed.delivery > latest.delivery
        AND CAST(service_date AS VARCHAR) BETWEEN left(complete_for, 10) AND right(complete_for, 10)
);

-- Decimals are divided as whole numbers, since DuckDB would divide them as floats.
CREATE MACRO billionths(amount) AS CAST(replace(CAST(amount AS VARCHAR), '.', '') AS HUGEINT);
CREATE MACRO in_decimals(whole) AS CAST(CAST(whole AS DECIMAL(29, 0)) * 0.000000001 AS DECIMAL(38, 9));
CREATE MACRO shared_out(earlier, later, days_since, days_until) AS
    earlier + (later - earlier) * days_since // (days_since + days_until);

-- The table has a meter reading as a row from and to its day. Here each reading less its unit's one before is
-- the usage of the days between. A meter that was not read with the others is shared out by days.
CREATE OR REPLACE VIEW current_usage AS
WITH latest AS (
    SELECT usage.* EXCLUDE (reading), file_name, delivery, of_meters
    FROM usage JOIN current_readings USING (reading)
    QUALIFY delivery = max(delivery) OVER (PARTITION BY of_meters, caseless(unit), "from")
), shown AS (
    SELECT * REPLACE (
        CASE WHEN km IS NOT NULL THEN billionths(km) ELSE shared_out(
            last_value(billionths(km) IGNORE NULLS) OVER so_far, first_value(billionths(km) IGNORE NULLS) OVER to_come,
            "to" - max("to") FILTER (km IS NOT NULL) OVER so_far, min("to") FILTER (km IS NOT NULL) OVER to_come - "to"
        ) END AS km,
        CASE WHEN hours IS NOT NULL THEN billionths(hours) ELSE shared_out(
            last_value(billionths(hours) IGNORE NULLS) OVER so_far, first_value(billionths(hours) IGNORE NULLS) OVER to_come,
            "to" - max("to") FILTER (hours IS NOT NULL) OVER so_far, min("to") FILTER (hours IS NOT NULL) OVER to_come - "to"
        ) END AS hours,
        CASE WHEN cycles IS NOT NULL THEN billionths(cycles) ELSE shared_out(
            last_value(billionths(cycles) IGNORE NULLS) OVER so_far, first_value(billionths(cycles) IGNORE NULLS) OVER to_come,
            "to" - max("to") FILTER (cycles IS NOT NULL) OVER so_far, min("to") FILTER (cycles IS NOT NULL) OVER to_come - "to"
        ) END AS cycles
    )
    FROM latest WHERE of_meters
    WINDOW so_far AS (PARTITION BY caseless(unit) ORDER BY "to" ROWS UNBOUNDED PRECEDING),
        to_come AS (PARTITION BY caseless(unit) ORDER BY "to" ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)
), used AS (
    SELECT * REPLACE (
        lag("to") OVER by_date + 1 AS "from",
        in_decimals(km - lag(km) OVER by_date) AS km,
        in_decimals(hours - lag(hours) OVER by_date) AS hours,
        in_decimals(cycles - lag(cycles) OVER by_date) AS cycles
    )
    FROM shown WINDOW by_date AS (PARTITION BY caseless(unit) ORDER BY "to")
)
SELECT * EXCLUDE (of_meters) FROM latest WHERE NOT of_meters
UNION ALL
SELECT * EXCLUDE (of_meters) FROM used WHERE coalesce(km, hours, cycles) IS NOT NULL;
