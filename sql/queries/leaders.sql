-- One row per row of a journey that some row names in caused_by, corrected ones included.
SELECT leader.*
FROM journeys AS leader
SEMI JOIN (
    SELECT caused_by_date, caused_by FROM journeys WHERE caused_by IS NOT NULL AND reading IN ({readings})
) AS follower ON leader.service_date = follower.caused_by_date AND leader.journey_id = follower.caused_by
WHERE leader.reading IN ({readings})
