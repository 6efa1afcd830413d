-- One row per journey that some row of the given readings names in caused_by.
SELECT DISTINCT caused_by_date AS service_date, caused_by AS journey_id
FROM journeys WHERE caused_by IS NOT NULL AND reading IN ({readings})
