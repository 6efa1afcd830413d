-- One row per row of the given readings for the journeys in the view `incoming`, corrected ones included.
SELECT * FROM {table} SEMI JOIN incoming USING (service_date, journey_id) WHERE reading IN ({readings})
