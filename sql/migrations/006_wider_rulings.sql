-- Format 6: a ruling can decide on relevance and on a delay, or revoke earlier rulings.

ALTER TABLE rulings ALTER COLUMN cause_code DROP NOT NULL;
ALTER TABLE rulings ADD COLUMN relevant BOOLEAN;
ALTER TABLE rulings ADD COLUMN delay_seconds DOUBLE;
ALTER TABLE rulings ADD COLUMN revokes BOOLEAN;

-- From method 3 on, who decided is part of a ruling's key.
CREATE OR REPLACE VIEW current_rulings AS
WITH texts AS (
    SELECT regexp_replace(line, '(\\\\|\\ud[89ab]..\\ud[c-f]..)|\\ud[89a-f]..', '\1', 'g') AS line FROM entries
), methods AS (
    SELECT max(TRY_CAST(line ->> '$.body.method' AS INT)) AS latest_method
    FROM texts WHERE (line ->> '$.kind') = 'contract'
)
SELECT rulings.* EXCLUDE (reading), file_name, delivery
FROM rulings JOIN current_deliveries USING (reading) CROSS JOIN methods
QUALIFY delivery = max(delivery) OVER (
    PARTITION BY service_date, journey_id, failure_id, decided_at,
        CASE WHEN latest_method >= 3 THEN caseless(decided_by) END
);
